"""Smaller LPs whose optimum is never above that of the stage LP, so that their cuts are valid for it."""
