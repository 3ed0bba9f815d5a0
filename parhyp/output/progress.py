"""A progress bar for a person who is watching, and nothing for a log."""

import os
import sys
from contextlib import suppress
from time import monotonic
from typing import Any

from mpi4py import MPI

_REDRAW_SECONDS = 0.1
_LAUNCHERS = ("mpiexec", "mpirun", "hydra_pmi_proxy", "prterun", "orterun", "prted", "orted")


class Progress:
    """Shows how far time has come, on rank 0's standard error. No method communicates.

    With `enabled=None` it shows only if that stream ends in a terminal or a notebook.
    """

    def __init__(
        self, comm: MPI.Intracomm, t_start: float, t_end: float, enabled: bool | None = None
    ) -> None:
        self._t_start, self._span = t_start, t_end - t_start
        self._latest = (t_start, 0)
        self._next_redraw = 0.0
        self._bar: Any = None
        if comm.rank != 0 or enabled is False or self._span <= 0:
            return
        columns = _terminal_columns()
        # PETSc's monitors print whole lines to the same terminal, and show progress themselves.
        monitored = any(word.startswith("-") and "_monitor" in word for word in sys.argv)
        if enabled or (not monitored and (columns is not None or "ipykernel" in sys.modules)):
            self._start(columns)

    def update(self, time: float, steps: int) -> None:
        if self._bar is not None:
            self._latest = time, steps
            if monotonic() >= self._next_redraw:
                self._draw()

    def close(self) -> None:
        if self._bar is not None:
            self._draw(end="\n")
            self._bar = None

    def _start(self, columns: int | None) -> None:
        from rich import progress
        from rich.console import Console

        self._console = Console(
            stderr=True,
            force_terminal=columns is not None,
            force_jupyter=False,
            width=min(columns or 80, 100) - 1,
        )
        self._bar = progress.Progress(
            progress.TextColumn("t = {task.fields[time]:<9.4g}"),
            progress.BarColumn(bar_width=None),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.fields[steps]} steps"),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
            console=self._console,
            expand=True,
        )
        self._task = self._bar.add_task("", total=1.0, time=self._t_start, steps=0)

    def _draw(self, end: str = "") -> None:
        """Redraw by hand: rich's live display hides the cursor, and a kill would leave it so."""
        time, steps = self._latest
        done = (time - self._t_start) / self._span
        self._bar.update(self._task, completed=done, time=time, steps=steps)
        with self._console.capture() as line:
            self._console.print(self._bar.get_renderable())
        with suppress(OSError):  # a closed terminal must not end the run
            sys.stderr.write("\r" + line.get().rstrip("\n") + end)
            sys.stderr.flush()
        self._next_redraw = monotonic() + _REDRAW_SECONDS


def _terminal_columns() -> int | None:
    """The width of the terminal in which standard error ends, if it ends in one."""
    if os.environ.get("TERM") == "dumb":
        return None
    with suppress(OSError, ValueError, AttributeError):
        launcher = _outermost_launcher()
        if launcher is None:
            return _columns(sys.stderr.fileno())
        # A launcher gives its ranks pipes, and copies those to its own streams.
        stream = f"/proc/{launcher}/fd/2"
        piped = os.readlink("/proc/self/fd/2").startswith(("pipe:", "socket:", "/dev/pts/"))
        if piped and os.readlink(stream).startswith(("/dev/pts/", "/dev/tty")):
            descriptor = os.open(stream, os.O_WRONLY | os.O_NOCTTY)
            try:
                return _columns(descriptor)
            finally:
                os.close(descriptor)
    return None


def _columns(descriptor: int) -> int | None:
    return (os.get_terminal_size(descriptor).columns or 80) if os.isatty(descriptor) else None


def _outermost_launcher() -> int | None:
    """The process id of the MPI launcher above this process, where /proc tells."""
    process, launcher = os.getppid(), None
    with suppress(OSError):
        while process > 0:
            with open(f"/proc/{process}/stat", errors="replace") as file:
                name, _, rest = file.read().partition("(")[2].rpartition(")")
            if name.startswith(_LAUNCHERS):
                launcher = process
            elif launcher is not None:
                break
            process = int(rest.split()[1])
    return launcher
