"""Which columns of a table hold the stamps, the names and the values."""
