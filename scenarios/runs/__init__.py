"""From a valid scenario to one result: the site, its simulations, and the saved files."""
