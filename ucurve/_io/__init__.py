"""Files to named, typed columns."""
