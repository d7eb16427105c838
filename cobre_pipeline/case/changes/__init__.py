"""What-ifs: edits to the resolved case, which no override in its files can hide."""
