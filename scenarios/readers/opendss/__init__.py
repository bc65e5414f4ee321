"""Reads an OpenDSS script into commands that are safe to pass on. The engine never opens a file."""
