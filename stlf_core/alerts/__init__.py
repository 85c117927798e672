"""Alerts: conditions, incidents, messages and their delivery."""
