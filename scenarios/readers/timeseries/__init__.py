"""The steps from a table's cells to quantities over time."""
