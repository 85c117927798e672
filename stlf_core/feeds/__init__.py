"""Feeds that the flows pull: web services, addresses and folders."""
