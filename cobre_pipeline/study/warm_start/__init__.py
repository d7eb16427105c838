"""Starting training from an earlier policy: which of its cuts are still lower bounds."""
