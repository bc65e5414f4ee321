"""Every copy of every message, with its fate, on disk."""
