"""A trained policy, its files, and its use by other studies."""
