"""The language of generic constraints: parsed, and reduced to linear forms by stage and block."""
