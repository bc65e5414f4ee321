"""The tables of `--record`, and what a user's controller sent."""
