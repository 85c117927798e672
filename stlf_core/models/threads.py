"""Moved to driver.py."""

from stlf_core.models.driver import one_thread

__all__ = ["one_thread"]
