"""How far long work has come. The command shows it, and a scheduled run logs it."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Listener = Callable[[str, int, int], None]  # takes what is being done, how much is done, and the total
_Item = TypeVar("_Item")

_REPORT_EVERY_S = 10  # so quick work says nothing
_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """An outer listener stays in charge."""
    token = _listener.set(_listener.get() or listener)
    try:
        yield
    finally:
        _listener.reset(token)


def tracked(
    what: str, items: Iterable[_Item], total: int, size: Callable[[_Item], int] = lambda _: 1
) -> Iterator[_Item]:
    """The items, with a report now and then of how much of the total they have made up."""
    done, reported_s = 0, time.monotonic()
    for item in items:
        yield item
        done += size(item)
        if (listener := _listener.get()) and time.monotonic() - reported_s > _REPORT_EVERY_S:
            listener(what, done, total)
            reported_s = time.monotonic()
