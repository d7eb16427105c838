"""How a running study tells where it is."""
