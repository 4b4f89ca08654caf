"""Reading a file's bytes and turning them into text."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from railops.errors import InputError, warn

MAX_FILE_BYTES = 200 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Other scripts show as runs of accents, other Latin code pages as symbols inside words, and UTF-8 as Ã pairs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[\ufffd\x00]|[a-z][¹³¿¥¯¾ˆ¡¢¤¦¨¬±¸]|[£¹³¯][a-z]{2}|Ã[\xa0-\xbf]")
_read_so_far: ContextVar[set[Path] | None] = ContextVar("read_so_far", default=None)


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """Collects every file that is read inside it, tables named by other files included."""
    paths: set[Path] = set()
    token = _read_so_far.set(paths)
    try:
        yield paths
    finally:
        _read_so_far.reset(token)


def read_bytes(path: Path) -> bytes:
    if (paths := _read_so_far.get()) is not None:
        paths.add(path)
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file", path)
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(f"the file has {size >> 20} MB; the limit is {MAX_FILE_BYTES >> 20} MB", path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", path) from None
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError("this is no file name", path) from None


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away, if any."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if len(start) >= 4 and start[1] == start[3] == 0 != start[0]:
        return "utf-16-le"
    if len(start) >= 4 and start[0] == start[2] == 0 != start[1]:
        return "utf-16-be"
    return None


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """By the file's own mark, else as UTF-8, else in `encoding`, else as Western Windows text if it looks so."""
    marked = marked_encoding(data[:4])
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = f"line {data.count(10, 0, error.start) + 1}"
    if marked:
        raise InputError(f"the file is marked as {marked.removesuffix('-sig').upper()}, but this is not", path, line)
    if encoding:
        try:
            return data.decode(encoding)
        except (LookupError, ValueError) as error:
            raise InputError(f"the file cannot be read as '{encoding}' ({error})", path) from None
    western = data.decode("cp1252", "replace")
    if _NOT_WESTERN.search(western):
        cause = "this is neither UTF-8 nor Western Windows text. Save the file as UTF-8"
        raise InputError(
            f'{cause} or, for a table, name its code page in the TOML file: encoding = "cp1250".', path, line
        )
    if western != data.decode("cp1250", "replace"):
        warn("this is not UTF-8, and was read as Western Windows text (cp1252). Check the accents.", path, line)
    return western


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)
