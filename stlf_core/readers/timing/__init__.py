"""Stamps as written, turned into UTC intervals."""
