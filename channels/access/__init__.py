"""How senders take turns on a medium, with one module for each kind of access."""
