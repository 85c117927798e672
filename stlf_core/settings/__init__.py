"""The contents of stlf.toml."""
