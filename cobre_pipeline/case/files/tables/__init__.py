"""Tables in any file format, converted to the columns that a reader asks for."""
