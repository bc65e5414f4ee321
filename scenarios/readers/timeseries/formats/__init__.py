"""What a file says about its table, and what its publisher leaves unsaid."""
