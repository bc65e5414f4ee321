"""Compiles Loadweave, for a wheel or for a developer's tree. It is not installed."""
