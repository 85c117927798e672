"""Numbers as people write them: decimal commas, thousands marks and marks for a missing value."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from statistics import median
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stlf_core.readers.cells.words import plain

DecimalMark = Literal["point", "comma"]

UNREADABLE = np.inf  # no reading is infinite, so one array can hold values, gaps and faults

_MISSING = re.compile(
    r"[-–—_.*?/x]*|#?n[./]?[ade]\.?|-?nan|nat|<na>|null|none|nil|m|"
    r"missing|no data|not available|k\.a\.|#nv|\\n|欠測|결측",
    re.IGNORECASE,
)
_SIMPLE = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_INTEGER = r"^[-+]?\d+$"
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_FORMS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}(,\d{2,3})*,\d{3})(\.\d*)?|\.\d+)([eE][-+]?\d+)?"),
    "comma": re.compile(r"[-+]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][-+]?\d+)?"),
}


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text))


def is_number(text: str) -> bool:
    return bool(_marks_that_fit(_bare(text)))


def write_number(number: float) -> str:
    """A typed number as text that has only one reading."""
    text = str(int(number)) if isinstance(number, float) and number.is_integer() else str(number)
    return text + "0" if _EITHER.fullmatch(text) else text


def as_whole(text: str) -> str:
    """7.0 and 7.0E+00 as 7. Any other text as it is."""
    is_float = re.fullmatch(r"\d{1,15}\.0+|\d(\.\d+)?[eE]\+\d\d", text)
    return str(int(float(text))) if is_float and float(text).is_integer() else text


def _bare(text: str) -> str:
    text = _SPACED_THOUSANDS.sub("", plain(text).replace("−", "-").replace("–", "-").lstrip("'"))
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def _marks_that_fit(bare: str) -> list[DecimalMark]:
    return [mark for mark, form in _FORMS.items() if form.fullmatch(bare)]


def in_doubt(texts: Iterable[str]) -> list[str]:
    """The numbers, like 1,234, whose mark may be for decimals or for thousands."""
    return [bare for bare in map(_bare, texts) if _EITHER.fullmatch(bare)]


def shown_mark(texts: Iterable[str]) -> DecimalMark | None:
    """The decimal mark that some numbers show, where nearly all that show one agree."""
    bare = list(map(_bare, texts))
    votes = Counter(marks[0] for marks in map(_marks_that_fit, bare) if len(marks) == 1)
    return next((mark for mark, count in votes.items() if count >= 0.9 * votes.total()), None)


def mark_from_sizes(texts: list[str]) -> DecimalMark | None:
    """Among numbers like 990, one like 1,060 has a thousands mark."""
    whole = [abs(int(text)) for text in texts if re.fullmatch(r"-?\d{1,3}", text) and int(text)]
    doubtful = in_doubt(texts)
    if whole and doubtful and median(whole) >= 100 and min(abs(int(text[:-4])) for text in doubtful) < 10:
        return "point" if doubtful[0][-4] == "," else "comma"
    return None


def read_number(text: str, mark: DecimalMark) -> float:
    if is_missing(text):
        return np.nan
    bare = _bare(text)
    fitting = _marks_that_fit(bare)
    if not fitting:
        return UNREADABLE
    if (mark if mark in fitting else fitting[0]) == "comma":
        return float(bare.replace(".", "").replace(",", "."))
    return float(bare.replace(",", ""))


def read_numbers(texts: pa.Array, mark: DecimalMark, clean: Callable[[str], str] = str) -> np.ndarray:
    """NaN where a value is marked as missing, and infinite where it is unreadable."""
    simple = pc.match_substring_regex(texts, _SIMPLE if mark == "point" else _INTEGER)
    is_simple = simple.to_numpy(zero_copy_only=False)
    numbers = np.empty(len(texts))
    numbers[is_simple] = texts.filter(simple).cast(pa.float64()).to_numpy()
    numbers[~is_simple] = [read_number(clean(text), mark) for text in texts.filter(~is_simple).to_pylist()]
    return numbers
