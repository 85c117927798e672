"""Which weather stations a series uses. Settings and `stlf status` import this, so it must not import NumPy."""

from collections.abc import Collection, Sequence


def stations_of(series: str, available: Collection[str], chosen: Sequence[str] | None = None) -> tuple[str, ...]:
    """Those chosen in the settings, or else the station of the series' own name, or else all."""
    if chosen is not None:
        return tuple(sorted(set(chosen).intersection(available)))
    return (series,) if series in available else tuple(sorted(available))
