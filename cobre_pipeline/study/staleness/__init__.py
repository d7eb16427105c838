"""What is fresh, and what must run again."""
