"""Writing outputs all together or not at all, and never over an input."""

import os
import re
import signal
import sys
import threading
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from railops.errors import InputError, OutputError


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    sources = [source for source in inputs if source.exists()]
    taken = set()
    for output in outputs:
        if output.exists() and any(output.samefile(source) for source in sources):
            raise InputError("this is an input, and would be overwritten. Choose another output.", output)
        if output.exists() and not output.is_file():
            raise InputError("this is not a plain file, so no output can take its place", output)
        if output.resolve() in taken:
            raise InputError("two outputs have this name. Give each its own.", output)
        taken.add(output.resolve())


def as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


def write_files(files: Iterable[tuple[Path, str | bytes]], inputs: Iterable[Path] = ()) -> list[Path]:
    """Write every file beside its target first, and move them into place only when all are whole."""
    sources = list(inputs)
    drafts: dict[Path, Path] = {}
    folders: set[Path] = set()
    target = Path()
    try:
        for target, content in files:
            if target.exists():
                refuse_overwriting([target], sources)
            if target.parent not in folders:
                target.parent.mkdir(parents=True, exist_ok=True)
                folders.add(target.parent)
            drafts[target] = target.with_name(f".{uuid4().hex}.part")
            drafts[target].write_bytes(as_bytes(content))
        with _interrupts_held():
            for target, draft in drafts.items():
                draft.replace(target)
        return list(drafts)
    except BaseException as error:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise OutputError(f"{target}: cannot be written ({error.strerror or error})") from None
        raise


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C between two renames would leave a folder that is half old and half new."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name a stem that is safe on every system, and distinct even where letter case is ignored."""
    stems: dict[str, str] = {}
    taken = {"con", "prn", "aux", "nul", *(f"{port}{n}" for port in ("com", "lpt") for n in range(10))}
    encoding = sys.getfilesystemencoding()
    for name in names:
        storable = unicodedata.normalize("NFC", name).encode(encoding, "replace").decode(encoding)
        base = re.sub(r"[^\w-]+", "_", storable).strip("_-")[:50] or "unnamed"
        stem, copy = base, 1
        while stem.casefold() in taken:
            copy += 1
            stem = f"{base}-{copy}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems


def is_inside(path: Path, folder: Path) -> bool:
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def path_from(folder: Path, path: Path) -> str:
    """Relative where that is possible, so that a project can be moved as a whole."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:
        return str(path.resolve())
