"""Openings, and paths through them."""
