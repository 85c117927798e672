"""Reads a file or a reply, in any supported format and layout, into a Batch of tidy rows."""
