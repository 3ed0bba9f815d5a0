"""Paths, and putting a whole file in place at once."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from parhyp.errors import InputError, OutputError

PathLike = str | os.PathLike[str]


def as_path(given: object) -> Path:
    """An absolute path, so that it still means the same file after a change of directory."""
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise InputError(f"the path is {given!r}; give the name of a file")
    return Path(os.path.realpath(os.path.expanduser(given)))


def check_writable(path: Path) -> None:
    with reporting_write_faults(path):
        if not path.parent.is_dir():
            raise OutputError(
                f"cannot write {path}: there is no folder {path.parent}; "
                "create it or choose another path"
            )
        if path.exists() and not path.is_file():
            kind = "a folder" if path.is_dir() else "not a regular file"
            raise OutputError(f"cannot write {path}: it is {kind}; give the name of a file")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise PermissionError(errno.EACCES, "")


@contextmanager
def reporting_write_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else " ".join(str(error).split())
        raise OutputError(
            f"cannot write {path}: {reason}; choose a path that is writable and has room"
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` if the block succeeds: nobody sees half a file."""
    check_writable(path)
    scratch = path.with_name(f".parhyp-{uuid.uuid4().hex[:12]}.tmp")
    with reporting_write_faults(path):
        try:
            yield scratch
            scratch.replace(path)
        finally:
            if scratch.exists():
                scratch.unlink()
