"""KNMI's hourly station data, whose hour 1 is an observation made at 01:00 UTC."""

from dataclasses import replace

from stlf_core.readers.table import Column, NothingToRead, Table, encode

LAYOUT = "KNMI"

_HOUR_HEADERS = ("hh", "h", "hour")
_SKY_INVISIBLE = "9"  # in place of the oktas of cloud


def with_observation_times(table: Table) -> Table:
    """KNMI's table with its hours as clock times. Other tables pass through."""
    keys = {column.key for column in table.columns}
    if not keys >= {"stn", "yyyymmdd"}:
        return table
    if not keys & set(_HOUR_HEADERS):
        raise NothingToRead(f"{table.place}: holds KNMI's daily figures. Download the hourly ones (uurgegevens).")
    # KNMI writes whole tenths. A decimal mark shows that someone has converted them.
    if any(column.key == "t" and column.matching("[.,]", most=1) for column in table.columns):
        return replace(table, columns=list(map(_rewritten, table.columns)), titles=[["Time zone:", "UTC"]])
    return replace(table, columns=list(map(_rewritten, table.columns)), titles=[], layout=LAYOUT)


def _rewritten(column: Column) -> Column:
    if column.key in _HOUR_HEADERS:
        texts = column.map_each(lambda text: f"{text}:00" if text.isdecimal() else text, object)
    elif column.key == "n":
        texts = column.map_each(lambda text: "" if text == _SKY_INVISIBLE else text, object)
    else:
        return column
    return replace(column, chunks=[encode(texts.tolist())])
