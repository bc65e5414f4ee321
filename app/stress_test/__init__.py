"""Runs a scenario under a standard list of faults, and tells how much of its benefit it keeps."""
