"""Alerts: what is wrong, whether it is news, and telling whoever is on call."""
