"""Solving a linopy programme many times over, with an answer that does not depend on the solver's path."""
