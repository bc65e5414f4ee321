"""Hot-water draws, as logs and schedules give them."""
