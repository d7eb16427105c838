"""Which studies there are, under what names and with which steps. None of this needs Dagster or reads a whole case."""
