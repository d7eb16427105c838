"""The options of a study, which take the place of its case's own settings."""
