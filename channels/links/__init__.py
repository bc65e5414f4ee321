"""One direction of a channel: the stages that lose, repeat and delay a copy."""
