"""How well a fleet met what its grid operator asked."""
