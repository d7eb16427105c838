"""What a simulation adds to an LP: nonlinear equations and on-or-off columns."""
