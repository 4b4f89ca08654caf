"""The tables of a feed, from a zip or a folder."""

import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

import pandas as pd

from railops.errors import InputError, some, suggestion
from railops.formats.text import marked_encoding

MAX_UNPACKED_BYTES = 8 * 2**30
MAX_PACKING_RATIO = 200
"""Real tables shrink to between a fifth and a fiftieth."""
MAX_INNER_ZIP_BYTES = 500 * 2**20
_CHUNK_ROWS = 100_000
_WHOLE_NUMBERS = re.compile(
    r".*_type|.*_date|date|.*day|.*_sequence|.*_secs|exact_times|timepoint|direction_id|min_transfer_time"
    r"|wheelchair_.*|bikes_allowed|continuous_.*"
)
"""Columns in which a data frame may have written 2 as 2.0."""
_CORE_TABLES = ("stop_times.txt", "trips.txt", "stops.txt", "routes.txt")
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError)


class Feed:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.files: list[Path] = [path]
        if not path.exists():
            raise InputError("there is no such file or folder", path)
        members = self._folder_members() if path.is_dir() else self._zip_members(path, depth=0)
        members = {name: opener for name, opener in members.items() if "__MACOSX" not in name.parts}
        folders = {name.parent for name in members if name.name.lower() in _CORE_TABLES}
        if not folders:
            raise InputError("this is no GTFS feed: it has no trips.txt, stops.txt or stop_times.txt", path)
        top = min(len(folder.parts) for folder in folders)
        if len(roots := sorted(folder for folder in folders if len(folder.parts) == top)) > 1:
            raise InputError(f"this holds several feeds ({some(roots)}). Name one of them.", path)
        self._tables = {name.name.lower(): opener for name, opener in members.items() if name.parent == roots[0]}
        if path.is_dir():
            self.files = [path / name for name in members if name.parent == roots[0]]

    def _folder_members(self) -> dict[PurePosixPath, Callable[[], IO[bytes]]]:
        patterns = ["*/" * depth + name for depth in range(3) for name in ("*.[tT][xX][tT]", "locations.geojson")]
        found = [file for pattern in patterns for file in self.path.glob(pattern)]
        return {PurePosixPath(file.relative_to(self.path).as_posix()): partial(io.FileIO, file) for file in found}

    def _zip_members(self, source: Path | IO[bytes], depth: int) -> dict[PurePosixPath, Callable[[], IO[bytes]]]:
        try:
            archive = zipfile.ZipFile(source)
            entries = {PurePosixPath(entry.filename.replace("\\", "/")): entry for entry in archive.infolist()}
            self._require_sane_size(entries.values())
            inner = [e for name, e in entries.items() if name.suffix == ".zip" and "__MACOSX" not in name.parts]
            if inner and not depth and not any(name.name.lower() in _CORE_TABLES for name in entries):
                if len(inner) > 1 or inner[0].file_size > MAX_INNER_ZIP_BYTES:
                    names = some(entry.filename for entry in inner)
                    raise InputError(f"this holds other zips ({names}). Unpack it and name one.", self.path)
                return self._zip_members(io.BytesIO(archive.read(inner[0])), depth + 1)
        except InputError:
            raise
        except (*_ZIP_FAULTS, ValueError) as error:
            cause = f"this is not a whole zip file ({error}). If it was downloaded, fetch it again."
            raise InputError(cause, self.path) from None
        return {name: partial(archive.open, entry) for name, entry in entries.items() if not entry.is_dir()}

    def _require_sane_size(self, entries: Collection[zipfile.ZipInfo]) -> None:
        unpacked = sum(entry.file_size for entry in entries)
        packed = sum(entry.compress_size for entry in entries)
        if unpacked > min(MAX_UNPACKED_BYTES, max(50 * 2**20, MAX_PACKING_RATIO * packed)):
            raise InputError(
                f"this would unpack to {unpacked >> 20:,} MB; the limit is {MAX_UNPACKED_BYTES >> 30} GB, "
                f"and {MAX_PACKING_RATIO} times the packed size",
                self.path,
            )

    def has(self, name: str) -> bool:
        return name in self._tables

    @property
    def names(self) -> set[str]:
        return {name for name in self._tables if not name.startswith(".")}

    def content(self, name: str) -> bytes:
        try:
            with self._tables[name]() as stream:
                return stream.read()
        except _ZIP_FAULTS as error:
            raise self.fault(name, None, f"cannot be read ({error})") from None

    def fault(self, name: str, line: object, cause: str) -> InputError:
        return InputError(cause, self.path, f"{name} line {line}" if line else name)

    def table(
        self,
        name: str,
        columns: Sequence[str],
        *,
        optional: bool = False,
        where: tuple[str, Collection[str]] | None = None,
        others: bool = True,
    ) -> pd.DataFrame:
        """A table of trimmed text whose index is the line number.

        `where` keeps rows by a column's value, and `others` the columns that are not named.
        """
        absent = pd.DataFrame(columns=list(columns), dtype=object)
        if not self.has(name):
            if optional:
                return absent
            raise InputError(f"{name} is missing, and a GTFS feed needs it", self.path)
        try:
            return pd.concat(self._chunks(name, columns, where, others))
        except pd.errors.EmptyDataError:
            if optional:
                return absent
            raise self.fault(name, None, "the file is empty") from None
        except (pd.errors.ParserError, pd.errors.ParserWarning, UnicodeError) as error:
            cause = str(error).strip().removeprefix("Error tokenizing data. C error: ")
            raise self.fault(name, None, f"the rows do not fit the header ({cause})") from None
        except _ZIP_FAULTS as error:
            raise self.fault(name, None, f"cannot be read ({error})") from None

    def _chunks(
        self, name: str, columns: Sequence[str], where: tuple[str, Collection[str]] | None, others: bool
    ) -> list[pd.DataFrame]:
        with self._tables[name]() as stream:
            start = stream.read(4096)
        encoding = marked_encoding(start) or "utf-8"
        text = start.decode(encoding, "replace").lstrip("\ufeff")
        blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
        chunks = []
        with (
            io.TextIOWrapper(self._tables[name](), encoding, errors="replace") as text_stream,
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("error", pd.errors.ParserWarning)
            for chunk in pd.read_csv(
                text_stream,
                dtype=object,
                na_filter=False,
                index_col=False,
                skiprows=blank_lines,
                skipinitialspace=True,
                skip_blank_lines=False,
                chunksize=_CHUNK_ROWS,
            ):
                chunk.columns = [str(column).strip("\ufeff \t\xa0").lower() for column in chunk.columns]
                chunk = chunk.loc[:, ~chunk.columns.duplicated()]
                for column in columns:
                    if column not in chunk:
                        hint = suggestion(column, set(chunk.columns) - set(columns)).replace("Did you mean", "Is it")
                        commas = " GTFS separates columns by commas." if chunk.shape[1] == 1 else ""
                        raise self.fault(name, blank_lines + 1, f"the column {column} is missing.{commas or hint}")
                chunk.index += blank_lines + 2
                if where:
                    chunk = chunk[_trimmed(chunk[where[0]]).isin(where[1])]
                chunk = pd.DataFrame(
                    {column: _trimmed(chunk[column]) for column in (chunk if others else columns)}, dtype=object
                )
                chunks.append(chunk[chunk.to_numpy().astype(bool).any(axis=1)])
        return chunks


def _trimmed(column: pd.Series) -> pd.Series:
    """Each distinct value is trimmed once, and its rows then share one string."""
    codes, values = pd.factorize(column.to_numpy())
    texts = [value.strip() for value in values]
    texts.append("")  # for the code -1, of the cells that a short row lacks
    if _WHOLE_NUMBERS.fullmatch(str(column.name)):
        texts = [text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text for text in texts]
    trimmed = pd.Index(texts, dtype=object)
    return pd.Series(trimmed.take(codes), index=column.index, dtype=object)


def column_or_blank(table: pd.DataFrame, name: str) -> list[str]:
    return table[name].tolist() if name in table else [""] * len(table)
