"""Holidays and day types."""
