"""Past results, and how two results differ."""
