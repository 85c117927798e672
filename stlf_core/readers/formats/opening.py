"""Any file, opened as tables. Its content decides the format, never its name."""

import gzip
import io
import re
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import IO, cast

import pyarrow as pa

from stlf_core.advice import Advice
from stlf_core.errors import InputError
from stlf_core.readers import limits
from stlf_core.readers.formats import building_weather, nem12
from stlf_core.readers.formats.decoding import find_encoding
from stlf_core.readers.formats.delimited import read_delimited
from stlf_core.readers.formats.documents import read_json, read_xml
from stlf_core.readers.formats.knmi import with_observation_times
from stlf_core.readers.formats.nasa_power import with_time_standard
from stlf_core.readers.formats.open_meteo import with_locations
from stlf_core.readers.formats.parquet import read_parquet
from stlf_core.readers.formats.workbook import choose_parts, read_workbook
from stlf_core.readers.table import NothingToRead, Table
from stlf_core.settings.sources import ReadOptions

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}
_FREELY_UNPACKED_BYTES = 16 * limits.MIB
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, pa.ArrowException, OSError)


def open_tables(
    stream: IO[bytes], place: str, options: ReadOptions, workspace_timezone: str
) -> list[Table | NothingToRead]:
    """A table for each sheet or archived file, or the reason why it holds none."""
    file_bytes = stream.seek(0, io.SEEK_END)
    limits.FILE_BYTES.check(file_bytes, place)
    stream.seek(0)
    opener = _Opener(options, options.timezone or workspace_timezone, file_bytes)
    tables = opener.open(stream, place, options.sheet, depth=0)
    pa.default_memory_pool().release_unused()
    return tables


@dataclass
class _Opener:
    options: ReadOptions
    timezone: str  # a hint at the code page
    file_bytes: int
    unpacked_bytes: int = 0  # over all the archives inside one file

    def open(self, stream: IO[bytes], place: str, part: str | None, depth: int) -> list[Table | NothingToRead]:
        limits.ARCHIVE_DEPTH.check(depth, place)
        try:
            magic = stream.read(8)
            stream.seek(0)
            if magic.startswith(b"\x1f\x8b"):
                return self._open_gzip(stream, place, part, depth)
            if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                return self._open_zip(stream, place, part, depth)
            if magic.startswith(b"PAR1"):
                return [read_parquet(stream, place)]
            for start, what in _UNSUPPORTED.items():
                if magic.startswith(start):
                    raise NothingToRead(f"{place}: is {what}, which stlf cannot open. Save it as CSV or xlsx.")
            return [self._open_text(stream, place)]
        except NothingToRead as nothing:
            return [nothing]
        except _DAMAGE as error:
            raise InputError(f"{place}: is damaged or cut short ({error}). Export or copy it again.") from error

    def _count_unpacked(self, size: int, place: str) -> None:
        self.unpacked_bytes += size
        limits.UNPACKED_BYTES.check(self.unpacked_bytes, place)
        limits.EXPANSION.check((self.unpacked_bytes - _FREELY_UNPACKED_BYTES) // max(self.file_bytes, 1), place)

    def _open_gzip(self, stream: IO[bytes], place: str, part: str | None, depth: int) -> list[Table | NothingToRead]:
        with gzip.GzipFile(fileobj=stream, mode="rb") as unpacked:
            while block := unpacked.read(limits.MIB):  # the stated size cannot be trusted, so measure it
                self._count_unpacked(len(block), place)
            unpacked.seek(0)
            return self.open(cast(IO[bytes], unpacked), place, part, depth + 1)

    def _open_zip(self, stream: IO[bytes], place: str, part: str | None, depth: int) -> list[Table | NothingToRead]:
        with zipfile.ZipFile(stream) as archive:
            members = {
                m.filename: m for m in archive.infolist() if not re.search(r"(^|/)(\.[^/]|__MACOSX)|/$", m.filename)
            }
            limits.ARCHIVE_MEMBERS.check(len(members), place)
            size = sum(member.file_size for member in archive.infolist())  # zipfile reads no more than is stated
            self._count_unpacked(size, place)
            if any(member.header_offset < 0 for member in members.values()):
                raise zipfile.BadZipFile("its index points outside it")
            if any(member.flag_bits & 1 for member in members.values()):
                raise InputError(f"{place}: is protected by a password. Unpack it first.")
            if "[Content_Types].xml" in members:
                limits.WORKBOOK_BYTES.check(size, place)
                return read_workbook(stream, place, part)
            # With one file inside, --sheet is for that file's sheets.
            alone = len(members) == 1 and part not in members
            tables: list[Table | NothingToRead] = []
            for name in choose_parts(sorted(members), None if alone else part, place):
                with archive.open(members[name]) as member:
                    for table in self.open(member, f"{place}, file {name!r}", part if alone else None, depth + 1):
                        if isinstance(table, Table):
                            table = replace(table, label=table.label or PurePosixPath(name).stem)
                        tables.append(table)
            return tables or [NothingToRead(f"{place}: is an empty archive. Export it again.")]

    def _open_text(self, stream: IO[bytes], place: str) -> Table:
        encoding, guessed, in_doubt = find_encoding(stream, self.options.encoding, self.timezone, place)
        stream.seek(0)
        text = io.TextIOWrapper(stream, encoding)
        try:
            table = _read_text(text, self.options, place)
        except UnicodeError:
            advice = Advice("encoding", ["latin-1"], "if that is its code page", are_examples=True)
            raise InputError(f"{place}: is not all valid {encoding} text.", advice) from None
        finally:
            text.detach()
        shown = f"{encoding} (a guess; --encoding overrides it)" if guessed else encoding
        return replace(table, how_read=table.how_read | {"encoding": shown}, encoding_in_doubt=in_doubt)


def _read_text(text: IO[str], options: ReadOptions, place: str) -> Table:
    start = text.read(4096)
    text.seek(0)
    if not start.strip() and len(start) < 4096:
        raise NothingToRead(f"{place}: is empty. Export it again.")
    if not re.match(r'\s*(<[?!]|<[\w:.-]+(\s|/?>\s*<)|\{|\[\s*[\[{\]])|(```\w*|//.*)\n\s*[\[{]\s*["\[{]', start):
        if separator := nem12.find_separator(start):
            return nem12.read_nem12(text, separator, options.column, place)
        if building_weather.is_epw(start):
            return building_weather.read_epw(text, place)
        table = with_observation_times(with_locations(read_delimited(text, place)))
        return with_time_standard(building_weather.with_station_offset(table), options.timezone)
    pieces: list[str] = []
    while piece := text.read(limits.MIB):
        pieces.append(piece)
        limits.DOCUMENT_BYTES.check((len(pieces) - 1) * limits.MIB + len(piece), place)
    document = "".join(pieces)
    pieces.clear()
    if start.lstrip().startswith("<"):
        return read_xml(document, options, place)
    return read_json(re.sub(r"\A(```\w*|//.*)|```\s*\Z", "", document), options, place)
