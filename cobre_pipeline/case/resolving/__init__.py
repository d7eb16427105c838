"""From declared values and their overrides to arrays by entity, stage and block."""
