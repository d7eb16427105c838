"""The case's own constraints and stepped rules."""
