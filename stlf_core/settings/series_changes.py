"""What renaming, merging or removing a series or station does to stlf.toml. The user's comments are kept."""

import tomllib
from collections.abc import Collection, Mapping, MutableMapping
from dataclasses import dataclass
from typing import Any, Literal

import tomlkit

from stlf_core.series.stations import stations_of
from stlf_core.settings.feeds import FileFeed
from stlf_core.settings.file import Settings

Table = MutableMapping[str, Any]

_LOAD_FEED_TYPES = ("eia", "entsoe")


@dataclass(frozen=True)
class SeriesChange:
    action: Literal["rename", "merge", "remove"]
    is_station: bool
    old_name: str
    new_name: str | None = None  # None for a removal

    @property
    def noun(self) -> str:
        return "station" if self.is_station else "series"

    @property
    def names(self) -> list[str]:
        return [self.old_name] if self.new_name is None else [self.old_name, self.new_name]

    def __str__(self) -> str:
        target = {"rename": f" to {self.new_name!r}", "merge": f" into {self.new_name!r}", "remove": ""}[self.action]
        return f"{self.action} {self.noun} {self.old_name!r}{target}"

    def apply_to(self, names: Collection[str]) -> list[str]:
        """The names after the change, each once."""
        changed = (self.new_name if name == self.old_name else name for name in names)
        return list(dict.fromkeys(name for name in changed if name is not None))


def edit_settings(
    text: str, change: SeriesChange, series: Collection[str], stations: Collection[str], add_alias: bool = False
) -> str:
    """`series` and `stations` are the names stored before the change."""
    document = tomlkit.parse(text)
    before = Settings.model_validate(document.unwrap())
    if change.is_station:
        _edit_station_lists(document, change)
    else:
        _edit_series_section(document, change)
        _edit_totals(document, change, before)
        _edit_submissions(document, change)
    _edit_inputs(document, change, before, add_alias)
    _edit_aliases(document, change, add_alias)
    if change.action == "rename" or (change.action == "merge" and change.is_station):
        _keep_weather(document, change, before, series, stations)
    return tomlkit.dumps(document)


def patch_settings(text: str, source: str, target: str) -> str:
    """Make in `text` the edit that turns `source` into `target`, and keep what the user has edited since."""
    if text == source:
        return target
    document = tomlkit.parse(text)
    _patch(document, tomllib.loads(source), tomllib.loads(target))
    return tomlkit.dumps(document)


def edited_keys(before: str, after: str) -> list[str]:
    """Such as `totals.system`."""
    old, new = tomllib.loads(before), tomllib.loads(after)
    return [
        f"{section}.{key}"
        for section in old | new
        if old.get(section) != new.get(section)
        for key in old.get(section, {}) | new.get(section, {})
        if old.get(section, {}).get(key) != new.get(section, {}).get(key)
    ]


def _edit_series_section(document: Table, change: SeriesChange) -> None:
    """In a merge, the target's own settings hold, and the other's fill in."""
    sections = document.get("series", {})
    if change.old_name not in sections:
        return
    section = sections.pop(change.old_name)
    if change.action == "rename" and change.new_name not in sections:
        _table(document, "series")[str(change.new_name)] = section
    elif change.new_name is not None:
        for key, value in section.items():
            if change.action == "rename" or key != "enabled":
                _table(document, "series", change.new_name).setdefault(key, value)


def _edit_totals(document: Table, change: SeriesChange, before: Settings) -> None:
    """A total that lists a removed total takes that total's members."""
    old, totals = change.old_name, {total: list(members) for total, members in before.totals.items()}
    own_members = totals.pop(old, [])
    if own_members and change.new_name is not None:
        totals[change.new_name] = own_members
    replacement = own_members if change.new_name is None else [change.new_name]
    for total, members in totals.items():
        if old in members:
            is_counted = change.action == "merge" and change.new_name in before.members_of(total)
            position = members.index(old)
            members[position : position + 1] = [] if is_counted else replacement

    for total in before.totals.keys() - totals.keys():
        del document["totals"][total]
    for total, members in totals.items():
        if tuple(members) != before.totals.get(total):
            _table(document, "totals")[total] = members


def _edit_submissions(document: Table, change: SeriesChange) -> None:
    """A submission that loses its last series goes too, since without a list it would take them all."""
    for name, section in list(document.get("submissions", {}).items()):
        if change.old_name in section.get("series", ()):
            if series := change.apply_to(section["series"]):
                section["series"] = series
            else:
                del document["submissions"][name]


def _edit_station_lists(document: Table, change: SeriesChange) -> None:
    """A series that loses its last station returns to the default, since an empty list would mean no weather."""
    for section in document.get("series", {}).values():
        if change.old_name in section.get("stations", ()):
            if stations := change.apply_to(section["stations"]):
                section["stations"] = stations
            else:
                del section["stations"]


def _edit_inputs(document: Table, change: SeriesChange, before: Settings, add_alias: bool) -> None:
    """Feeds and saved sources that name it follow it. A removal deletes its feed, which would refill it."""
    for key, feed in before.feeds.items():
        if isinstance(feed, FileFeed):
            name, kind = feed.name, feed.kind
        else:
            name, kind = feed.name or key, "load" if feed.type in _LOAD_FEED_TYPES else "weather"
        if name == change.old_name and _may_hold(kind, change):
            if change.new_name is None:
                del document["feeds"][key]
            elif not add_alias:
                document["feeds"][key]["name"] = change.new_name
    for key, source in before.sources.items():
        is_named = source.name == change.old_name and _may_hold(source.kind, change)
        if is_named and change.new_name is not None and not add_alias:
            document["sources"][key]["name"] = change.new_name


def _may_hold(kind: str | None, change: SeriesChange) -> bool:
    return kind is None or kind.startswith("weather") == change.is_station


def _edit_aliases(document: Table, change: SeriesChange, add_alias: bool) -> None:
    kind = "stations" if change.is_station else "series"
    aliases = document.get("aliases", {}).get(kind, {})
    for alias in [alias for alias, name in aliases.items() if name == change.old_name]:
        if change.new_name in (None, alias):
            del aliases[alias]
        else:
            aliases[alias] = change.new_name
    if add_alias:
        _table(document, "aliases", kind)[change.old_name] = change.new_name


def _keep_weather(
    document: Table, change: SeriesChange, before: Settings, series: Collection[str], stations: Collection[str]
) -> None:
    """A series takes the station of its own name by default, so a new name could change its weather unnoticed."""
    stations_after = change.apply_to(stations) if change.is_station else stations
    for name in series:
        if before.of_series(name).stations is not None:
            continue
        wanted = list(stations_of(name, stations))
        if change.is_station:
            wanted = sorted(change.apply_to(wanted))
        else:
            [name] = change.apply_to([name])
        if list(stations_of(name, stations_after)) != wanted:
            _table(document, "series", name).setdefault("stations", wanted)


def _table(document: Table, *path: str) -> Table:
    """The table at this path, added if it is missing."""
    table = document
    for key in path:
        if key not in table:
            is_inline = isinstance(table, tomlkit.items.InlineTable)
            table[key] = tomlkit.inline_table() if is_inline else tomlkit.table()
        table = table[key]
    return table


def _patch(current: Table, source: Mapping[str, Any], target: Mapping[str, Any]) -> None:
    for key in {**source, **target}:
        old, new, now = source.get(key), target.get(key), current.get(key)
        if old == new:
            continue
        if now == old and new is None:
            del current[key]
        elif isinstance(now, MutableMapping):
            _patch(now, old or {}, new or {})
        elif now == old:
            current[key] = new
        elif isinstance(now, list) and old and new:
            kept = [item for item in now if item in new or item not in old]
            current[key] = kept + [item for item in new if item not in old and item not in kept]
