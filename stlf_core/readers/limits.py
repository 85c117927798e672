"""How much a file may hold. Each limit is far above real use, and is checked before the memory is spent."""

from dataclasses import dataclass

from stlf_core.errors import InputError

MIB = 2**20


@dataclass(frozen=True)
class Limit:
    most: int
    what: str
    remedy: str = "Split it into smaller files."

    def check(self, amount: int, place: str) -> None:
        if amount > self.most:
            raise InputError(f"{place}: is over the limit of {self.most:,} {self.what}. {self.remedy}")


_NOT_AN_EXPORT = "Check that it is an export of readings."
_SAVE_AS_CSV = "Split it, or save it as CSV or Parquet."

FILE_BYTES = Limit(2048 * MIB, "bytes in a file")
UNPACKED_BYTES = Limit(2048 * MIB, "bytes after decompression")
EXPANSION = Limit(500, "decompressed bytes for each compressed byte", "Unpack it first.")
WORKBOOK_BYTES = Limit(512 * MIB, "bytes in a decompressed workbook", _SAVE_AS_CSV)
DOCUMENT_BYTES = Limit(128 * MIB, "bytes of JSON or XML", _SAVE_AS_CSV)
DOCUMENT_NODES = Limit(4_000_000, "objects, lists or elements in JSON or XML", _SAVE_AS_CSV)
ARCHIVE_MEMBERS = Limit(5_000, "files in an archive")
ARCHIVE_DEPTH = Limit(3, "archives inside one another", "Unpack it first.")
NESTING = Limit(64, "levels of nesting", _NOT_AN_EXPORT)
LINE_CHARACTERS = Limit(MIB, "characters in a line", _NOT_AN_EXPORT)
COLUMNS = Limit(12_000, "columns", "Split it, or write one row for each series and time.")
ROWS = Limit(30_000_000, "rows")
CELLS = Limit(150_000_000, "cells")
