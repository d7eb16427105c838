"""Dagster as `cobre-pipeline run` and `cobre-pipeline ui` use it, in a home on this machine."""
