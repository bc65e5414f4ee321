"""Power, running loads and missed copies on one time axis: to explore, and to print."""
