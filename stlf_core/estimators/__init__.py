"""Pure numerics, with no knowledge of load or time."""
