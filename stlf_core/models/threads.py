"""Keeps linear algebra on one thread."""

from threadpoolctl import threadpool_limits


def one_thread() -> threadpool_limits:
    """The matrices are small: more threads only fight each other, and make sums differ between machines."""
    return threadpool_limits(1)
