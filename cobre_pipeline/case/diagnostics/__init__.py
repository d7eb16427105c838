"""Checks that span files, and telling real faults from those that follow from them."""
