"""The report's sections, by subject. Each function gives one, or None where the study has nothing for it."""
