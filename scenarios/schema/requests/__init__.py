"""What a grid operator asks of the fleet: the `[[events]]` and `[target]` tables."""
