"""A table of text, which is what every format is opened as.

Columns are dictionary-encoded in chunks, so that a text that repeats is stored once and parsed once.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stlf_core.advice import Advice, nearest_first
from stlf_core.errors import InputError
from stlf_core.readers.cells.numbers import is_number
from stlf_core.readers.cells.words import fold, without_brackets

LONGEST_HEADER = 300  # longer ones are cut, which keeps the patterns that read them quick
_SAMPLE_SIZE = 60
_LONGEST_QUOTE = 60


class NothingToRead(InputError):
    """A table holds no readings. Among several sheets or files it is passed over."""


def quote(text: str) -> str:
    """A cell as a message shows it."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def encode(texts: pa.Array | Sequence[str]) -> pa.DictionaryArray:
    strings = texts if isinstance(texts, pa.Array) else pa.array(texts, pa.string())
    return pc.utf8_trim(strings.fill_null(""), " \t\r\n\0\xa0\u3000\ufeff").dictionary_encode()


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    chunks: list[pa.DictionaryArray]
    position: int = 0  # in the file, from 1; 0 for a column that a reader made
    description: str = ""  # what the preamble says of it

    @cached_property
    def key(self) -> str:
        return fold(self.header)

    @cached_property
    def sample(self) -> list[str]:
        """Distinct texts that are not blank, from all through the column."""
        chunks = self.chunks[:: max(1, len(self.chunks) // 4)]
        texts: list[str] = []
        for chunk in chunks:
            size = len(chunk.dictionary)
            spread = np.linspace(0, size - 1, min(size, _SAMPLE_SIZE)).astype(int)
            texts += chunk.dictionary.take(spread).to_pylist()
        return [text for text in dict.fromkeys(texts) if text]

    def matching(self, pattern: str, most: int) -> list[str]:
        found = (chunk.dictionary.filter(pc.match_substring_regex(chunk.dictionary, pattern)) for chunk in self.chunks)
        return [text.as_py() for text in islice(chain.from_iterable(found), most)]

    def mostly(self, test: Callable[[str], object]) -> bool:
        passed = sum(bool(test(text)) for text in self.sample)
        return passed > 0 and 2 * passed >= len(self.sample)

    def map(self, convert: Callable[[pa.Array], np.ndarray], dtype: type | np.dtype) -> np.ndarray:
        """One result a row, from a function of a chunk's distinct texts."""
        results: np.ndarray = np.empty(sum(map(len, self.chunks)), dtype)
        start = 0
        for chunk in self.chunks:
            results[start : start + len(chunk)] = convert(chunk.dictionary)[chunk.indices.to_numpy()]
            start += len(chunk)
        return results

    def map_each(self, convert: Callable[[str], object], dtype: type | np.dtype) -> np.ndarray:
        return self.map(lambda texts: np.array([convert(text) for text in texts.to_pylist()], dtype), dtype)

    def factorize(self, tidy: Callable[[str], str] = str) -> tuple[np.ndarray, list[str]]:
        """A code for each row, and the text of each code."""
        codes: dict[str, int] = {}
        return self.map_each(lambda text: codes.setdefault(tidy(text), len(codes)), np.int32), list(codes)

    def text(self, row: int) -> str:
        return pa.chunked_array(self.chunks)[int(row)].as_py()

    def keep(self, rows: np.ndarray) -> "Column":
        masks = np.split(rows, np.cumsum([len(chunk) for chunk in self.chunks])[:-1])
        kept = [
            chunk if mask.all() else chunk.filter(mask).dictionary_decode().dictionary_encode()
            for chunk, mask in zip(self.chunks, masks, strict=False)
            if mask.any()
        ]
        return replace(self, chunks=kept)


@dataclass(frozen=True, eq=False)
class Table:
    place: str  # the file, and the sheet or member, for messages
    columns: list[Column]
    lines: np.ndarray
    label: str = ""  # the name of the sheet or member
    titles: list[list[str]] = field(default_factory=list)  # rows above the header, and a document's own fields
    misshapen: dict[int, str] = field(default_factory=dict)  # line: why its cells cannot be matched to the header
    skipped_lines: int = 0
    how_read: dict[str, str] = field(default_factory=dict)
    separator: str | None = ""  # of delimited text; None in a workbook, and empty where programs alone write the format
    encoding_in_doubt: bool = False
    layout: str = ""  # the name of its profile, where the format's reader knows it
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, place: str, cells: Mapping[str, Sequence[str]], titles: Iterable[list[str]] = ()) -> Self:
        """A table of records, numbered from 1."""
        columns = [Column(header[:LONGEST_HEADER], [encode(texts)]) for header, texts in cells.items()]
        count = max(map(len, cells.values()), default=0)
        return cls(place, columns, np.arange(1, count + 1, dtype=np.int32), titles=list(titles))

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def title_text(self) -> str:
        return "\n".join(" ".join(filter(None, row))[:LONGEST_HEADER] for row in self.titles)

    def keep(self, rows: np.ndarray) -> Self:
        if rows.all():
            return self
        return replace(
            self,
            columns=[column.keep(rows) for column in self.columns],
            lines=self.lines[rows],
            skipped_lines=self.skipped_lines + len(np.setdiff1d(self.lines[~rows], self.lines[rows])),
        )

    def column(self, header: str, option: str) -> Column:
        """The column that the user named: exactly, but for case and punctuation, but for its unit, or by position."""
        spellings: tuple[Callable[[str], str], ...] = (str.strip, fold, lambda text: fold(without_brackets(text)))
        for spell in spellings:
            found = [column for column in self.columns if spell(column.header) == spell(header)]
            if len(found) == 1:
                return found[0]
            if found:
                positions = [f"column {column.position}" for column in found if column.position]
                advice = Advice(option.lstrip("-").replace("-", "_"), positions, "to choose by position")
                raise InputError(f"{self.place}: {header!r} fits {listed(found)}.", advice)
        position = fold(header).removeprefix("column ")
        for column in self.columns:
            if column.position and str(column.position) == position:
                return column
        wanted = option.lstrip("-").replace("-", "_")
        fitting = [c.header for c in self.columns if c.mostly(is_number if wanted == "column" else bool)]
        raise NothingToRead(f"{self.place}: has no column {header!r}.", Advice(wanted, nearest_first(header, fitting)))

    def at(self, row: int) -> str:
        return f"{self.place}, line {self.lines[row]}"


def listed(items: Iterable[Column | str], most: int = 8) -> str:
    names = [quote(item if isinstance(item, str) else item.header) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
