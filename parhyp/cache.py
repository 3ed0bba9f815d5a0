"""Compiled kernels and derived formulas on disk.

There are no locks, so nothing can wait for ever: ranks that miss at once each compile, and each
renames a complete file into place. A cache that cannot be written only costs time.
"""

import contextlib
import hashlib
import os
import uuid
from collections.abc import Callable
from pathlib import Path

_CHECKSUM_BYTES = 32


def cache_folder() -> Path:
    if chosen := os.environ.get("PARHYP_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "parhyp"


def cached(key: str, produce: Callable[[], bytes]) -> bytes:
    """The bytes filed under the key; produced and filed if they are missing or damaged."""
    path = cache_folder() / key
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        if stored[:_CHECKSUM_BYTES] == _checksum(key, stored[_CHECKSUM_BYTES:]):
            return stored[_CHECKSUM_BYTES:]
    content = produce()
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(key, content) + content)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
    return content


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
