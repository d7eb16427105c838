"""The inflow model and the correlations, from what the case gives and what its history shows."""
