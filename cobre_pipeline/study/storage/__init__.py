"""The output directory, and values in files."""
