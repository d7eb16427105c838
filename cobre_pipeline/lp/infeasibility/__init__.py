"""How far an LP is from feasible, and which limits are in conflict."""
