"""Appraisal: how one option would run against the demand that is left, and how an agent scores it."""
