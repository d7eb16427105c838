"""Hydro plants: their limits, penalties and physics."""
