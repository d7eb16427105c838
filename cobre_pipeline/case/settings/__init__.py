"""How a case asks to be trained and simulated."""
