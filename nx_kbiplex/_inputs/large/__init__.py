"""Edge lists that are too large for a Python object, or several copies, of each row."""
