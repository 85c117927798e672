"""Printing. Results go to standard output and all else to standard error; piped output is plain."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any, Literal, TextIO

import typer

from stlf_core.export import write_csv, write_json
from stlf_core.progress import listening

OutputFormat = Annotated[Literal["table", "csv", "json"], typer.Option("--format")]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_MOST_BOXED_ROWS = 500
_PLAIN_PROGRESS_EVERY_S = 10


def say(text: str = "") -> None:
    """Print a result to standard output."""
    _tell(sys.stdout, text)


def note(text: str) -> None:
    """Print a remark to standard error."""
    _tell(sys.stderr, text)


def _tell(stream: TextIO, text: str) -> None:
    """A command must finish its work even if the reader has gone."""
    try:
        print(_printable(text), file=stream)
    except BrokenPipeError:
        discard_output(stream)


def discard_output(stream: TextIO) -> None:
    """For when the reader, such as `head`, has seen enough."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def complain(text: str) -> None:
    note(f"Error: {text}")


def heading(text: str) -> None:
    print(f"\n\x1b[1m{_printable(text)}\x1b[0m" if sys.stdout.isatty() else f"\n{_printable(text)}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    values = list(rows)
    by_column = [[row[position] for row in values] for position in range(len(columns))]
    is_number = [any(isinstance(v, int | float | Decimal) and not isinstance(v, bool) for v in c) for c in by_column]
    cells = [[_printable(name), *_as_texts(column)] for name, column in zip(columns, by_column, strict=True)]
    if sys.stdout.isatty() and len(values) <= _MOST_BOXED_ROWS and _print_boxed(cells, is_number):
        return
    widths = [max(map(len, column)) for column in cells]
    for line in zip(*cells, strict=True):
        padded = (c.rjust(w) if right else c.ljust(w) for c, w, right in zip(line, widths, is_number, strict=True))
        print("  ".join(padded).rstrip())


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[Any]], output_format: str) -> None:
    """Print in the format chosen with --format."""
    if output_format == "table":
        print_table(columns, rows)
    else:
        (write_csv if output_format == "csv" else write_json)(sys.stdout, columns, rows)


def print_records(records: Sequence[Mapping[str, Any]]) -> None:
    print_table(list(records[0]) if records else [], (list(record.values()) for record in records))


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function that takes the work done and the total. Without a terminal it writes a line now and then."""
    if not sys.stderr.isatty():
        last_report_s = -float("inf")

        def report(done: int, total: int) -> None:
            nonlocal last_report_s
            if done == total or time.monotonic() - last_report_s > _PLAIN_PROGRESS_EVERY_S:
                last_report_s = time.monotonic()
                note(f"{description}: {done:,} of {total:,}")

        with listening(lambda what, done, total: note(f"{what}: {done:,} of {total:,}")):
            yield report
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(_printable(description)), total=None)
        with listening(lambda what, done, total: bar.update(task, description=what, completed=done, total=total)):
            yield lambda done, total: bar.update(task, completed=done, total=total)


def _print_boxed(cells: Sequence[Sequence[str]], is_number: Sequence[bool]) -> bool:
    """Wraps long text to the terminal. Declines where the columns would be squeezed past reading."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console, narrowest_text = Console(), 26
    widths = [max(map(len, column)) for column in cells]
    if sum(min(width, narrowest_text) + 3 for width in widths) > console.width:
        return False
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, width, right in zip(cells, widths, is_number, strict=True):
        table.add_column(
            Text(column[0]), justify="right" if right else "left", no_wrap=width <= narrowest_text, overflow="fold"
        )
    for row in list(zip(*cells, strict=True))[1:]:
        table.add_row(*map(Text, row))
    console.print(table)
    return True


def _as_texts(column: Sequence[Any]) -> list[str]:
    """Numbers get about five digits, with the same decimals all the way down."""
    largest = max((abs(v) for v in column if isinstance(v, float) and v == v), default=0)
    decimals = 1 if largest >= 1000 else 2 if largest >= 10 else 3

    def as_text(value: Any) -> str:
        if value is None or value != value:
            return ""
        if isinstance(value, float):
            return f"{value:.{decimals}f}" if largest >= 0.01 else f"{value:.3g}"
        if isinstance(value, datetime):
            return value.isoformat(" ", "seconds" if value.second else "minutes")
        return _printable(str(value).lower() if isinstance(value, bool) else str(value)).replace("\n", " ")

    return [as_text(value) for value in column]


def _printable(text: str) -> str:
    """Escape control characters, since names and messages come from users' files."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)
