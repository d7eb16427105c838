"""Solving a stage LP with HiGHS, again and again."""
