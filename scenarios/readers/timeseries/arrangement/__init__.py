"""How series lie in a table: in blocks, across its columns, or under labels in its rows."""
