"""From a description to one result: `runs` stands on `schema`, and that on `readers`."""
