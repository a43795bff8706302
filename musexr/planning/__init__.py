"""The least-cost plan, for a MESSAGEix scenario or for a model that the agents can simulate."""

from musexr.planning.message.dataset import read_message
from musexr.planning.plan import plan

__all__ = ["plan", "read_message"]
