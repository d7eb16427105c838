"""From a stage of the case to its LP, and from stage LPs to a study."""
