"""Limits on volumes, such as an emissions cap, and the levies at which the agents keep them."""
