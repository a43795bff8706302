"""Filling the model's arrays from the rows of its tables, with the rules that are about rows."""
