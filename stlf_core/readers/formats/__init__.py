"""Bytes of any supported format, opened as tables of text."""
