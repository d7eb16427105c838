"""What the case says about inflows, loads and availabilities."""
