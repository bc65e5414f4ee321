"""What follows from a link's keys alone: each standard's figures, and how long its frames take."""
