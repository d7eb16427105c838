"""Running tasks on this process, on local processes or on a Ray cluster."""
