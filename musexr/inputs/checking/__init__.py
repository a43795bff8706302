"""Checking a model Dataset, which may have been edited."""

from musexr.inputs.checking.dataset import check_model, checked, model_hash

__all__ = ["check_model", "checked", "model_hash"]
