"""Many runs of a scenario: over a grid of keys, and over seeds."""
