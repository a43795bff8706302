"""Prices, set from a dispatch by each commodity's strategy."""
