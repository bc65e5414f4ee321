"""The network that feeds the site."""
