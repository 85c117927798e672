"""Units named in headers, cells and options, and how each converts to the unit that stlf stores."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from stlf_core.readers.cells.words import BRACKETS, plain
from stlf_core.variables import CLOUD, DEW_POINT, HUMIDITY, LOAD, RADIATION, TEMPERATURE, WIND


@dataclass(frozen=True)
class Unit:
    name: str
    scale: float = 1.0
    zero: float = 0.0  # stored = (written - zero) * scale
    is_energy: bool = False  # MWh in each interval, after scaling


class UnclearUnit(ValueError):
    """A text names two units, or a multiplier that has two readings."""


def _electric_units() -> dict[str, Unit]:
    units = {}
    prefixes = (("", "", "", 1e-6), ("k", "kilo", "к", 1e-3), ("M", "mega", "м", 1.0), ("G", "giga", "\u0433", 1e3))
    for symbol, word, cyrillic, scale in prefixes:
        watt = f"(?:{symbol.lower()}w|{word} ?watts?|{cyrillic}вт)"
        hour = r"(?! h ?\d)[ ·*.-]?(?:h|hrs?|hours?|ч)"  # but "MW H1" is the first hour's MW
        units[f"{watt}{hour}(?! ?/ ?h)"] = Unit(f"{symbol}Wh", scale, is_energy=True)
        units[f"{watt}{hour} ?/ ?h|{watt}(?!{hour}(?![a-z]))"] = Unit(f"{symbol}W", scale)
    return units | {"maw|amw|mwmed|兆瓦": Unit("MW"), "千瓦(?!时)": Unit("kW", 1e-3)}


_DEGREES = r"(?:° ?|deg(?:rees?)?\.? ?|grad(?:en|os)? |degrés? )?"
_TEMPERATURES = {
    f"{_DEGREES}(?:c|celsius|centigrade)|te?mpc|dwpc": Unit("°C"),
    f"{_DEGREES}(?:f|fahrenheit)|te?mpf|dwpf": Unit("°F", 5 / 9, 32.0),
    f"{_DEGREES}(?:k|kelvin)": Unit("K", 1.0, 273.15),
}
_SHARES = {"%|pct|percents?|pro[cz]ent(?:en)?": Unit("%"), "fraction|0 ?- ?1": Unit("fraction", 100.0)}
_UNITS = {
    LOAD: _electric_units(),
    TEMPERATURE: _TEMPERATURES,
    DEW_POINT: _TEMPERATURES,
    HUMIDITY: _SHARES,
    CLOUD: _SHARES
    | {"o[kc]tas?|octants|eighths": Unit("oktas", 12.5), "tenths|10分[比位]|10분위": Unit("tenths", 10.0)},
    WIND: {
        "km ?/? ?hr?|kph|kmph": Unit("km/h"),
        "m ?/? ?s(?:ec)?|mps|м/\u0441": Unit("m/s", 3.6),
        "mp/?h|mi/h": Unit("mph", 1.609344),
        "kn|kts?|knots?": Unit("knots", 1.852),
    },
    RADIATION: {
        r"wh? ?/? ?m[ ^*-]*2": Unit("W/m²"),
        r"j ?/ ?cm\^?2": Unit("J/cm² an hour", 1e4 / 3600),
        r"mj ?/ ?(?:m\^?2 ?/ ?)?hr?": Unit("MJ/m² an hour", 1e6 / 3600),
    },
}
_ANY_UNIT = re.compile("|".join(pattern for units in _UNITS.values() for pattern in units))
_LETTER = r"a-zà-ÿ\u0430-\u044f"
_NAMED_MULTIPLIERS = {
    r"thousands?|tsd|tausend|milliers|тыс|['’]000s?|(?<![\d,.])(?:1,?000s|000s?)|千(?!瓦)|천": 1e3,
    "millions?|mio|млн|百万": 1e6,
    "lakhs?": 1e5,
    "hundreds?": 1e2,
    "tens": 10.0,
    "(?<!百)[万萬]|만(?= ?kw)": 1e4,
    "tenths?|1/10": 0.1,
}
_POWER_OF_TEN = r"10 ?(?:\^|\*\*) ?-?\d|1e-?\d|1(?:,?0)+|0[.,]0*1"
_SUPERSCRIPTS = {"10²": "10^2", "10³": "10^3", "10⁴": "10^4", "10⁶": "10^6"}


def _spelling(text: str) -> str:
    for superscript, caret in _SUPERSCRIPTS.items():
        text = text.replace(superscript, caret)
    text = re.sub(r"(?<=[a-z]{2})(?=[kMG]W|[CF]$)", " ", plain(text))  # LoadMW, TempF
    return text.lower().replace("_", " ").replace("×", "x").strip()


def _whole(pattern: str) -> str:
    return f"(?<![{_LETTER}])(?:{pattern})(?![{_LETTER}])"


def is_unit(text: str) -> bool:
    """Whether a cell is a unit and nothing else."""
    return len(text) < 30 and bool(_ANY_UNIT.fullmatch(_spelling(text).strip("()[] ")))


@lru_cache(maxsize=4096)
def find_unit(text: str, variable: str, *, in_prose: bool = False) -> Unit | None:
    """The unit that a text names, with its multiplier. One in brackets wins over one outside."""
    spelt = _spelling(text)
    for part in (" ; ".join(BRACKETS.findall(spelt)), spelt):
        found = [
            (match, unit)
            for pattern, unit in _UNITS[variable].items()
            for match in re.finditer(_whole(pattern), part)
            if len(match[0]) > 1 or match[0] == "%" or _letter_is_unit(match, in_prose)
        ]
        if len({unit for _, unit in found}) > 1:
            raise UnclearUnit("names more than one unit")
        if found:
            match, unit = found[0]
            if variable not in (LOAD, TEMPERATURE, DEW_POINT, WIND):
                return unit
            return multiplied(unit, _multiplier(spelt, match[0]))
    return None


def _letter_is_unit(match: re.Match[str], in_prose: bool) -> bool:
    """A lone W or C is a unit at the end of a header, and not in 'Feeder W' or 'C Street'."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    if after.strip(" ;") or (in_prose and not re.search(r"^$|(units?|in)\W+$", before)):
        return False
    return match[0] != "w" or bool(re.search(r"(^|load|power|demand|value|in|units?|\d)\W*$", before))


def _multiplier(spelt: str, unit: str) -> float:
    for pattern, factor in _NAMED_MULTIPLIERS.items():
        if re.search(_whole(pattern) if pattern.isascii() else f"(?<![a-z])(?:{pattern})", spelt):
            return factor
    number = rf"(?<![\d.,a-wyz])({_POWER_OF_TEN})(?![\d.,]| ?(?:min|m\b(?! ?/)|kv))"
    symbol = re.escape(unit)
    if re.search(rf"{symbol}\W*/ ?{number}", spelt):
        raise UnclearUnit("divides by a number, which can be meant either way")
    if match := re.search(rf"(?:(?<![a-z])x|\*) ?{number}|(?:^|[(\[]|\bin )\s*{number}(?:s of| ?x)? ?{symbol}", spelt):
        written = re.sub(r"^0,", "0.", match[1] or match[2]).replace(",", "").replace(" ", "")
        return float(re.sub(r"10(\^|\*\*)", "1e", written))
    if re.search(rf"{number} ?{symbol}|(?<![a-z])x ?\d|[(\[] ?[\d.,]+ ?{symbol}|[(\[,;] ?{number} ?[)\]]", spelt):
        raise UnclearUnit("has a number that may be a multiplier")
    return 1.0


def multiplied(unit: Unit, factor: float) -> Unit:
    if factor == 1:
        return unit
    return replace(unit, name=f"{factor:g} {unit.name}", scale=unit.scale * factor, zero=unit.zero / factor)
