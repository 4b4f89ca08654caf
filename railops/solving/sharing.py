"""Large arrays reach the workers through files that all of them map, so memory holds each array once."""

import mmap
import pickle
import shutil
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

_LEAST_BYTES = 2**18
"""A smaller array is quicker to copy."""


class Packed(NamedTuple):
    pickled: bytes
    files: list[Path]

    def unpack(self) -> Any:
        """A worker that writes to a shared array changes only its own copy."""
        return pickle.loads(self.pickled, buffers=map(_mapped, self.files))


class Shelf:
    """The files of one contest."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._stored: list[tuple[Any, Path]] = []
        """Each array with its file."""

    def pack(self, value: Any) -> Packed:
        files: list[Path] = []

        def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < _LEAST_BYTES:
                return True
            try:
                files.append(self._file_of(buffer))
            except OSError:  # no room for temporary files
                return True
            return False

        return Packed(pickle.dumps(value, pickle.HIGHEST_PROTOCOL, buffer_callback=stays_in_pickle), files)

    def _file_of(self, buffer: pickle.PickleBuffer) -> Path:
        array = memoryview(buffer).obj
        for stored, file in self._stored:
            if stored is array:
                return file
        self._folder = self._folder or Path(tempfile.mkdtemp(prefix="railops-"))
        file = self._folder / str(len(self._stored))
        file.write_bytes(buffer.raw())
        self._stored.append((array, file))
        return file

    def clear(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


def _mapped(file: Path) -> mmap.mmap:
    with file.open("rb") as opened:
        return mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_COPY)
