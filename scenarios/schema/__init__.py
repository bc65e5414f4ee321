"""A scenario's tables: how they are found, changed and validated."""
