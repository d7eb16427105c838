"""What training needs of a study: its problem and its checkpoints."""
