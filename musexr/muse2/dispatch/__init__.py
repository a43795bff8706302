"""Dispatch: the cheapest way to run a set of assets for one year."""
