"""Moved to ``musexr.inputs.schema.variables``."""

from musexr.inputs.schema.variables import *  # noqa: F403
