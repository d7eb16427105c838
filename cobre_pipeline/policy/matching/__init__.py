"""Fitting a given policy to a case: its plants by name, its states by meaning, its nodes by date."""
