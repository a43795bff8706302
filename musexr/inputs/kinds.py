"""Moved to ``musexr.inputs.schema.kinds``."""

from musexr.inputs.schema.kinds import *  # noqa: F403
