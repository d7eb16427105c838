"""The files behind the physics of the plants; `plants` puts them together."""
