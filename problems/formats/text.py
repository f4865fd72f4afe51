"""From a file's bytes to its text: compression, encodings and line ends."""

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError, warn

MOST_BYTES = 2 * 2**30
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp932", "cp936"]


@dataclass(frozen=True)
class Parcel:
    """A file's name and content, which stands for its path on a machine that does not have the file."""

    name: str
    data: bytes

    def __fspath__(self) -> str:
        return self.name

    __str__ = __fspath__


class ReadingMemoryError(MemoryError):
    """Memory ran out while a file was read. Unlike that of any other MemoryError, its message is for people."""


@contextmanager
def reading(path: object) -> Iterator[None]:
    """Name this file if memory runs out."""
    try:
        yield
    except ReadingMemoryError:
        raise
    except MemoryError:
        raise ReadingMemoryError(f"{path}: ran out of memory while reading it") from None


@contextmanager
def parsing(origin: str, what: str) -> Iterator[None]:
    """A library passes on whatever its own parsers raise, and all of that is a fault of the file."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"{origin}: cannot read the {what} ({error})") from None


def out_of_memory(error: MemoryError, who: str) -> str:
    """What to tell a person, in place of a library's words about some array."""
    cause = str(error) if isinstance(error, ReadingMemoryError) else f"{who} ran out of memory"
    return f"{cause}; free some memory, or use a smaller problem or a larger machine"


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    if isinstance(path, Parcel):
        return path.data
    if (name := Path(path).name).startswith("~$") and Path(name).suffix.lower().startswith(".xls"):
        raise InputError(f"{path}: this is the lock file that Excel keeps beside an open workbook; give {name[2:]}")
    try:
        data = Path(path).read_bytes() if Path(path).stat().st_size <= MOST_BYTES else None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", "") or str(error)
        is_locked = sys.platform == "win32" and isinstance(error, PermissionError) and not Path(path).is_dir()
        hint = "; if it is open in Excel, close it" * is_locked
        raise InputError(f"{path}: cannot read the file: {cause.lower()}{hint}") from None
    if data is None:
        raise InputError(f"{path}: the file is larger than the 2 GiB that Pathform reads")
    if not data.startswith(b"\x1f\x8b"):
        return data
    too_large = InputError(f"{path}: the file unpacks to more than the 2 GiB that Pathform reads")
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            if packed.seek(MOST_BYTES + 1) > MOST_BYTES:  # seeking unpacks without keeping anything
                raise too_large
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut short ({error})") from None


def decode(data: bytes, origin: str, encoding: str | None = None) -> str:
    """Text with `\\n` line ends. A byte-order mark overrides `encoding`."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    name = marked or encoding or "utf-8"
    try:
        text = data.decode(name)
    except LookupError:
        raise InputError(f"{origin}: unknown encoding {name!r}; try utf-8, cp1252 or cp1250") from None
    except UnicodeDecodeError as error:
        if marked or encoding:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{origin}, line {line}: the text is not valid {name} ({error.reason})") from None
        text = _decode_code_page(data, origin)
    if "\0" in text:
        raise InputError(f"{origin}: this is not a text file")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:400]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) * 4 > len(sample) and min(even, odd) * 10 < len(sample):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_code_page(data: bytes, origin: str) -> str:
    """Nothing in a file marks its code page. Western text is taken as such; any other guess is said aloud."""
    from charset_normalizer import from_bytes

    western = data.decode("cp1252", errors="replace")
    special = {character for character in set(western) if not character.isascii()}
    words = [word for word in western[:200_000].replace(",", " ").replace(";", " ").split() if not word.isascii()]
    mostly_latin = sum(not letter.isascii() for word in words for letter in word) * 2 <= sum(map(len, words))
    if mostly_latin and all(character.isalpha() or character in "\xa0€°–—‘’“”" for character in special):
        return western
    lines = b"\n".join([line for line in data[:2_000_000].splitlines() if not line.isascii()][:2000])
    guess = from_bytes(lines, cp_isolation=_CODE_PAGES).best()
    name = guess.encoding if guess else "cp1252"
    try:
        text = data.decode(name)
    except UnicodeDecodeError:
        raise InputError(f"{origin}: cannot tell the text's encoding; name it with --encoding") from None
    warn(f"{origin}: not UTF-8, so it was read as {name}; if names look wrong, name the code page with --encoding")
    return text
