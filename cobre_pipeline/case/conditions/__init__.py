"""What holds at the two ends of the horizon."""
