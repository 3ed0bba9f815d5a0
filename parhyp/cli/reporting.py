"""Printing once, for people or for programs."""

import atexit
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from mpi4py import MPI

from parhyp.errors import ParhypWarning


def say(text: str) -> None:
    if MPI.COMM_WORLD.rank == 0:
        # A file's name may hold bytes that are no text.
        print(text.encode(errors="backslashreplace").decode(), flush=True)


def say_json(data: Any) -> None:
    """JSON has no NaN or infinity, so those become null."""
    say(json.dumps(json.loads(json.dumps(data, default=float), parse_constant=lambda _: None)))


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def short(path: Path) -> str:
    """The path as seen from the working directory, if it lies below that."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


@contextmanager
def short_warnings() -> Iterator[None]:
    """Show parhyp's own warnings as one line each, without the source line that gave them."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, ParhypWarning):
            print(f"parhyp: warning: {message}", file=sys.stderr, flush=True)
        else:
            usual(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextmanager
def stdout_kept_clear() -> Iterator[None]:
    """Send to standard error what Python or PETSc prints in the block, or at exit (-log_view)."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)
        atexit.register(os.dup2, 2, 1)
