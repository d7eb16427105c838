"""One stage as a simulation solves it, with all that training leaves out."""
