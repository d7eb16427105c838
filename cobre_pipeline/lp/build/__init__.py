"""Building the stage LP, and joining the stages into a study."""
