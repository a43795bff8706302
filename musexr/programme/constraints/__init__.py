"""The constraints. Each is one function, whose docstring gives its equation and the meaning of its dual.

A ``unit`` is the assets of one process in one year that run alike. ``activity`` is by unit and time slice, and
``flows`` by flow and time slice, with outputs positive and inputs negative.
"""
