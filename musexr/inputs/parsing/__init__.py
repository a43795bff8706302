"""Turning the text of tables into values: dialects, defaults, cells and selectors."""
