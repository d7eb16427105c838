"""Stages, blocks, seasons and the periods of the inflow model."""
