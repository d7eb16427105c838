"""From operations to the result tables on disk."""
