"""Fitting planes to the exact production function."""
