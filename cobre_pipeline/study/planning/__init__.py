"""What a study will take, known before it runs."""
