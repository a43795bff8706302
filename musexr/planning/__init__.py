"""The least-cost plan, for a MESSAGEix scenario or for a model that the agents can simulate."""
