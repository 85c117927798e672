"""A series as arrays, and the view of it that a model gets."""
