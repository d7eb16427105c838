"""Dagster definitions. Each asset calls one step of a study. This is the only package that imports Dagster."""

from .factory import study_definitions

__all__ = ["study_definitions"]
