"""Paths, backups, locks, and putting a whole file in place at once."""

import errno
import fcntl
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from parhyp.errors import InputError, OutputError

PathLike = str | os.PathLike[str]


def as_path(given: object) -> Path:
    """An absolute path, so that it still means the same file after a change of directory."""
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise InputError(f"the path is {given!r}; give the name of a file")
    try:
        return Path(os.path.realpath(os.path.expanduser(given)))
    except ValueError:  # a NUL, or half of a surrogate pair
        raise InputError(
            f"the path {os.fspath(given)!r} has a character that no file name can hold; remove it"
        ) from None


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


def back_up(path: Path, candidates: Iterable[Path]) -> Path:
    """Move the file to the first free name. Two processes never get the same one."""
    for backup in candidates:
        with suppress(FileExistsError):
            backup.touch(exist_ok=False)
            break
    try:
        return path.replace(backup)
    except OSError:
        backup.unlink()
        raise


@contextmanager
def locking(lock: Path) -> Iterator[bool]:
    """Whether this process got the lock, a file that exists only meanwhile. A kill frees it."""
    with open(lock, "ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = is_at(file.fileno(), lock)  # or its last holder has just removed it
        except OSError as error:
            locked = not isinstance(error, BlockingIOError)  # some file systems have no locks
        try:
            yield locked
        finally:
            if locked:
                lock.unlink(missing_ok=True)


def is_at(descriptor: int, path: Path) -> bool:
    """Whether the path leads to this open file."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def stamp(path: Path) -> tuple[int, ...] | None:
    """A value that changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
