"""Which encoding a text file is in."""

import codecs
import re
from contextlib import suppress
from typing import IO, NamedTuple

from stlf_core.advice import Advice
from stlf_core.errors import InputError
from stlf_core.readers.cells import words
from stlf_core.readers.limits import MIB

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# With the time zones of the places that use each.
_CODE_PAGES = {
    "cp1252": "",
    "cp932": "Tokyo",
    "cp949": "Seoul",
    "gb18030": "Shanghai Urumqi",
    "cp950": "Taipei Hong_Kong Macau",
    "euc_jp": "",
    "cp1251": "Moscow Kyiv Kiev Minsk Sofia Skopje Almaty",
    "cp1250": "Warsaw Prague Bratislava Budapest Ljubljana Zagreb Bucharest",
    "cp1254": "Istanbul",
    "cp1253": "Athens",
    "cp1257": "Vilnius Riga Tallinn",
}
_KNOWN_WORDS = (words.TIME, words.LOAD, words.UNIT, *words.WEATHER.values())
_SAMPLE_LINES = 200


class Encoding(NamedTuple):
    name: str
    guessed: bool = False
    in_doubt: bool = False


def find_encoding(stream: IO[bytes], given: str | None, timezone: str, place: str) -> Encoding:
    """Text that is valid UTF-8 is UTF-8."""
    stream.seek(0)
    head = stream.read(4096)
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return Encoding(encoding)
    if head.startswith(codecs.BOM_UTF8):
        return Encoding("utf-8-sig")
    if given:
        return Encoding(_known(given, f"{place}: --encoding"))
    if head.count(0) > len(head) / 4:
        return Encoding("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    sample = _text_that_is_not_utf8(stream, place)
    if not sample:
        return Encoding("utf-8")
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
    if declared and not declared[1].lower().startswith(b"utf"):
        return Encoding(_known(declared[1].decode(), f"{place}: the declared encoding"))
    return _guess_code_page(sample, timezone, place)


def _known(encoding: str, what: str) -> str:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"{what} {encoding!r} is unknown. Use a name such as utf-8, cp1252 or shift_jis.") from None
    return encoding


def _text_that_is_not_utf8(stream: IO[bytes], place: str) -> bytes:
    """A sample of it; empty for valid UTF-8."""
    stream.seek(0)
    line = 1
    seen_utf8 = False
    while block := stream.read(4 * MIB) + stream.readline(MIB):
        try:
            codecs.getincrementaldecoder("utf-8")().decode(block, final=len(block) < 4 * MIB)
        except UnicodeDecodeError as error:
            lines = [text for text in block.splitlines() if not text.isascii()][:_SAMPLE_LINES]
            # Long runs of ASCII say nothing of the code page.
            sample = re.sub(rb"([\x00-\x7f]{20})[\x00-\x7f]+", rb"\1\n", b"\n".join(lines))
            decoded = sample.decode(errors="replace")
            faults = decoded.count("\ufffd")
            if seen_utf8 or len(re.findall(r"[^\0-\x7f]", decoded)) > 3 * faults:
                line += block.count(b"\n", 0, error.start)
                raise InputError(
                    f"{place}, line {line}: is not UTF-8, though other lines are. Fix that line.",
                    Advice("encoding", ["latin-1"], "if the whole file is in that code page", are_examples=True),
                ) from None
            return sample
        seen_utf8 |= not block.isascii()
        line += block.count(b"\n")
    return b""


def _guess_code_page(sample: bytes, timezone: str, place: str) -> Encoding:
    """A few words are too little for statistics, so known words, the region and Western spelling come first."""
    regional = [page for page, cities in _CODE_PAGES.items() if timezone.rpartition("/")[2] in cities.split()]
    texts = {}
    for page in (*regional, *_CODE_PAGES):
        with suppress(UnicodeDecodeError):
            texts[page] = sample.decode(page)
    if not texts:
        raise InputError(f"{place}: is not text in any common encoding. Save it as UTF-8.")

    def known_words(page: str) -> int:
        foreign = set(re.findall(r"[\u0370-\uffff]{2,}", texts[page]))
        return sum(kind.are_in(word) for word in foreign for kind in _KNOWN_WORDS)

    if known_words(best := max(texts, key=known_words)) or best in regional:
        return Encoding(best, guessed=True)
    if "cp1252" in texts and not re.search(r"[^\0-\x7f]{3}|\w[³¹¿£¥]\w|¡[^\0-\x7f]", texts["cp1252"]):
        return Encoding("cp1252", guessed=True)
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(texts)).best()
    return Encoding(match.encoding if match else best, guessed=True, in_doubt=True)
