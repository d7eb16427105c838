"""JSON and YAML, checked against a schema."""
