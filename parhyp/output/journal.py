"""All-or-nothing changes to an HDF5 file's structure.

HDF5 updates its indexes in place, in several writes, so a kill among them can lose the whole file.
Here the library sees a `Draft`, which keeps its writes in memory. Before they reach the disk, the
bytes that they replace are saved at the end of the file, where HDF5 does not look. Cutting that
undo record off commits the change; as long as it is there, a `Draft` shows the file as it was.
"""

from __future__ import annotations

import ctypes
import errno
import io
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

Patch = tuple[int, bytes]  # offset and content

_PIECE = 512  # bytes
_MAGIC = b"parhypUN"
_PATCH_HEAD = struct.Struct("<QQ")  # offset, length
_TRAILER = struct.Struct("<QQQ8s")  # old file size, length of the patches, their CRC-32, magic
_fallocate = getattr(ctypes.CDLL(None, use_errno=True), "fallocate", None)  # only Linux has it


class Draft(io.RawIOBase):
    """The last committed state of an open file, plus writes that have not reached it."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._position = 0
        self.size, self.patches = _read_undo_record(descriptor)
        self._committed = self.size

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        start, stop = self._position, self._position + len(target)
        filled = 0
        while count := os.preadv(self._descriptor, [target[filled:]], start + filled):
            filled += count
        target[filled:] = bytes(len(target) - filled)
        for offset, content in self.patches:
            low, high = max(start, offset), min(stop, offset + len(content))
            if low < high:
                target[low - start : high - start] = content[low - offset : high - offset]
        self._position = stop
        return len(target)

    def write(self, buffer: Any) -> int:
        start, content = self._position, bytes(buffer)
        if start + len(content) > self._committed:
            self.patches.append((start, content))
        else:  # HDF5 writes a whole table of names to add one; keep only the pieces that differ
            old = self.read(len(content)) or b""
            for at in range(0, len(content), _PIECE):
                if (piece := content[at : at + _PIECE]) != old[at : at + _PIECE]:
                    self.patches.append((start + at, piece))
        self._position = start + len(content)
        self.size = max(self.size, self._position)
        return len(content)

    def truncate(self, size: int | None = None) -> int:
        self.size = self._position if size is None else size
        return self.size


@contextmanager
def snapshot(path: Path) -> Iterator[Any]:
    """The file as an `h5py.File` for reading. It takes no lock, so it never stops a writer."""
    import h5py

    with open(path, "rb", buffering=0) as raw, h5py.File(Draft(raw.fileno()), "r") as file:
        yield file


@contextmanager
def transaction(descriptor: int, *, create: bool = False) -> Iterator[Any]:
    """The open file as an `h5py.File`, whose changes are kept entirely or not at all."""
    import h5py

    _roll_back(descriptor)
    draft = Draft(descriptor)
    # The oldest HDF5 structures carry no "open for writing" flag that a kill would leave set.
    with h5py.File(draft, "w" if create else "r+", libver=("earliest", "v108")) as file:
        yield file
    _commit(descriptor, draft)


def _commit(descriptor: int, draft: Draft) -> None:
    old_size = os.fstat(descriptor).st_size
    undo = b"".join(
        _PATCH_HEAD.pack(offset, len(old)) + old
        for offset, content in draft.patches
        if (old := os.pread(descriptor, len(content), offset))
    )
    record = undo + _TRAILER.pack(old_size, len(undo), zlib.crc32(undo), _MAGIC)
    end = max(old_size, draft.size, *(offset + len(content) for offset, content in draft.patches))
    beyond = [(max(at, old_size), data[max(old_size - at, 0) :]) for at, data in draft.patches]
    within = [(at, data[: max(old_size - at, 0)]) for at, data in draft.patches]
    try:
        _reserve(descriptor, old_size, end)
        _write(descriptor, [*beyond, (end, record)])
        os.fsync(descriptor)
    except OSError:
        os.ftruncate(descriptor, old_size)
        raise
    _write(descriptor, within)
    os.fsync(descriptor)
    os.ftruncate(descriptor, draft.size)


def _roll_back(descriptor: int) -> None:
    size, patches = _read_undo_record(descriptor)
    if patches:
        _write(descriptor, patches)
        os.fsync(descriptor)
        os.ftruncate(descriptor, size)


def _read_undo_record(descriptor: int) -> tuple[int, list[Patch]]:
    """The committed size of the file, and the patches that restore its committed content."""
    size = os.fstat(descriptor).st_size
    end = size - _TRAILER.size
    trailer = os.pread(descriptor, _TRAILER.size, max(end, 0))
    if len(trailer) < _TRAILER.size or not trailer.endswith(_MAGIC):
        return size, []
    old_size, length, checksum, _ = _TRAILER.unpack(trailer)
    undo = os.pread(descriptor, length, end - length) if length <= end else b""
    if len(undo) != length or zlib.crc32(undo) != checksum:
        return size, []  # the record is incomplete, so nothing has been changed yet
    stream, patches = io.BytesIO(undo), []
    while head := stream.read(_PATCH_HEAD.size):
        offset, count = _PATCH_HEAD.unpack(head)
        patches.append((offset, stream.read(count)))
    return old_size, patches


def _reserve(descriptor: int, start: int, stop: int) -> None:
    """Meet a full disk now, on one rank, and not inside a collective write.

    Where the file system cannot set space aside, `os.posix_fallocate` would write to every block.
    """
    span = ctypes.c_int64(start), ctypes.c_int64(stop - start)
    failed = stop > start and _fallocate and _fallocate(descriptor, 0, *span)
    if failed and (code := ctypes.get_errno()) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        raise OSError(code, os.strerror(code))


def _write(descriptor: int, patches: list[Patch]) -> None:
    for offset, content in patches:
        done = 0
        while done < len(content):
            done += os.pwrite(descriptor, content[done:], offset + done)
