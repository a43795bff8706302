"""The least-cost plan of a model that the agents can simulate: each year's dispatch, joined by the capacity."""
