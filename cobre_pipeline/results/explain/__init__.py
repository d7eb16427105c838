"""Why a price is what it is, and why a reservoir is held or spilled, in sentences, from the database alone."""
