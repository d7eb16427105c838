"""The generations of the case format, and how they differ."""
