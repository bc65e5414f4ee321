"""Running a run again: as it was and watched, or with something removed."""
