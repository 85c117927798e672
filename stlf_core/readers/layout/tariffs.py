"""One meter that is split by tariff, in rows or in columns, read as one series."""

import re
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from stlf_core.readers.cells import words
from stlf_core.readers.cells.units import is_unit
from stlf_core.readers.context import ParseContext
from stlf_core.readers.table import Column, listed
from stlf_core.variables import LOAD


def _tariff_pattern(names: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:(?:{names})(?:[ _-]?(?:tarif+|tarief|rate))?)(?![^\W_])", re.IGNORECASE)


# A meter's tariffs come from one of these sets. One such word alone, as in "Peak MW", proves nothing.
_TARIFF_SETS = tuple(
    map(
        _tariff_pattern,
        (
            "day|night|dag|nacht|tag|jour|nuit|(?:super[ _-]?)?(?:on|off|mid|part)?[ _-]?peak|shoulder",
            "normaal|dal|piek",
            "punta|llano|valle",
            "ht|nt|hochtarif|niedertarif",
            "hp|hc|heures[ _]pleines|heures[ _]creuses",
            r"(?:high|low|normal|hoog|laag)[ _-]?(?:tarif+|tarief|rate)|(?:tarif+|tarief|rate|tou)[ _-]?\d",
            r"1\.8\.[1-9]",  # OBIS codes of active import
        ),
    )
)
_DOUBTFUL = _tariff_pattern(r"[tfp][1-6]|low|high")  # also transformers, feeders, phases and extremes
_TARIFF_HEADERS = words.Words("tariff?s? tarief tarifa rate tou register")


def find_tariffs(names: Iterable[str], *, are_labelled: bool = False) -> dict[str, str]:
    """The meter of each name that is one of several tariffs. `are_labelled` says that a header calls them tariffs."""
    by_meter: dict[tuple[str, re.Pattern[str]], list[str]] = defaultdict(list)
    for name in names:
        is_metered = are_labelled or (words.IMPORT.are_in(name) and not re.search(r"(?i)mw(?!h)", name))
        patterns = (*_TARIFF_SETS, _DOUBTFUL) if is_metered else _TARIFF_SETS
        if pattern := next((pattern for pattern in patterns if pattern.search(name)), None):
            meter = re.sub(r"\(\s*\)|\[\s*\]", "", pattern.sub("", name))
            by_meter[re.sub(r"([ _])[ _]+", r"\1", meter).strip(" _-/:,"), pattern].append(name)
    return {
        name: meter if meter and not is_unit(meter) else "load"
        for (meter, _), tariffs in by_meter.items()
        if len(set(map(words.fold, tariffs))) > 1
        for name in tariffs
    }


def join_tariffs(rows: pd.DataFrame, name_columns: list[Column], context: ParseContext) -> pd.DataFrame:
    """Adds up the series that are tariffs of one meter, unless --name picks one of them."""
    names = list(rows["name"].cat.categories)
    meters = find_tariffs(names, are_labelled=any(_TARIFF_HEADERS.are_in(column.header) for column in name_columns))
    spellings = {words.fold(spelling) for name in meters for spelling in (name, words.without_brackets(name))}
    if not meters or (context.options.name and words.fold(context.options.name) in spellings):
        return rows
    context.how_read["tariffs added up"] = listed(meters)
    parts = [rows[~rows["name"].isin(meters)]]
    for meter in dict.fromkeys(meters.values()):
        if meter not in names:  # otherwise the file has their total already
            own = rows[rows["name"].isin([name for name in meters if meters[name] == meter])]
            parts.append(_add_up(own).assign(name=meter))
    joined = pd.concat(parts, ignore_index=True)
    return joined.astype({"name": "str"}).astype({"name": "category", "problem": rows["problem"].dtype})


def _add_up(rows: pd.DataFrame) -> pd.DataFrame:
    """Where tariffs take turns, a blank is nothing. Where each always has a value, a blank leaves the sum unknown."""
    is_faulty = rows["problem"].notna() | rows["start"].isna()
    sound = rows[~is_faulty].drop_duplicates(["name", "start"], keep="last")
    by_start = sound.groupby("start")[LOAD]
    has_all = by_start.transform("count") == rows["name"].nunique()
    total = by_start.transform("sum", min_count=1).where(~sound["start"].isin(rows["start"][is_faulty]))
    summed = sound.assign(**{LOAD: total.where(has_all) if has_all.mean() > 0.5 else total})
    # The row that has a value knows the interval's length best.
    summed = summed.loc[sound[LOAD].isna().sort_values(kind="stable").index].drop_duplicates("start")
    return pd.concat([summed.sort_values("start"), rows[is_faulty]])
