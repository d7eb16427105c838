"""Checks that span files, and the wording of what they find."""
