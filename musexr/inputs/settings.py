"""Moved to ``musexr.inputs.schema.settings``."""

from musexr.inputs.schema.settings import *  # noqa: F403
