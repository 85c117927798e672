"""Moved to driver.py."""

from stlf_core.models.driver import Origin, issue

__all__ = ["Origin", "issue"]
