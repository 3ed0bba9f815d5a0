"""Ending a run between two steps, on all ranks at once: signals, wall time and callbacks."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

import numpy as np
from mpi4py import MPI

from parhyp.discretization.space import Space
from parhyp.parallel import completes_soon, mark_shared, raise_together

# The ranks agree on the largest request. A signal's request is its number.
_ASKED, _OUT_OF_TIME = 1, 0x100
_REASONS = {
    _ASKED: "stop() was called",
    signal.SIGINT: "interrupted by Ctrl-C",
    signal.SIGTERM: "terminated by SIGTERM",
    _OUT_OF_TIME: "the wall-time limit was reached",
}
_ECHO_SECONDS = 1.0  # one Ctrl-C can arrive twice, through the process group and a launcher


class Stopper:
    """Requests travel with the reduction that every step makes anyway."""

    def __init__(self, space: Space, deadline: float) -> None:
        self._space, self._deadline = space, deadline
        self._signal, self._signalled_at = 0, 0.0

    @property
    def reason(self) -> str | None:
        """Why the ranks have agreed to stop, if they have."""
        return _REASONS.get(self._space.agreed_stop)

    @property
    def is_from_outside(self) -> bool:
        return self._space.agreed_stop > _ASKED

    def request(self, code: int = _ASKED) -> None:
        self._space.stop_request = max(self._space.stop_request, code)

    def check_clock(self) -> None:
        if time.monotonic() >= self._deadline:
            self.request(_OUT_OF_TIME)

    def clear(self) -> None:
        if self.reason:
            self._space.stop_request = self._space.agreed_stop = 0

    def call(self, callback: Callable[[], object], comm: MPI.Comm) -> None:
        """Collective. Run a user's function that may itself communicate, but not over `comm`.

        Its exception is raised on all ranks, unless others are stuck waiting for this one.
        """
        fault = None
        try:
            callback()
        except Exception as error:
            fault = error
        news = np.array([fault is not None, self._space.stop_request])
        meeting = comm.Iallreduce(MPI.IN_PLACE, news, MPI.MAX)
        if fault is not None and not completes_soon(meeting):
            raise mark_shared(fault, False)
        meeting.Wait()
        self._space.agreed_stop = int(news[1])
        if news[0]:
            raise_together(comm, fault)

    @contextmanager
    def deferring_signals(self) -> Iterator[None]:
        """Collective. In the block, SIGINT and SIGTERM ask for a stop. They act after it."""
        usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        ours = [
            number
            for number, handler in usual.items()
            if handler not in (signal.SIG_IGN, None)
            and threading.current_thread() is threading.main_thread()
        ]
        self._signal = 0
        try:
            for number in ours:
                signal.signal(number, self._note)
            yield
        finally:
            for number in ours:
                signal.signal(number, usual[number])
        if received := self._space.grid.comm.allreduce(self._signal, MPI.MAX):
            handler = usual[received]
            if callable(handler) and handler is not signal.default_int_handler:
                handler(received, None)
            elif received == signal.SIGINT:
                raise mark_shared(KeyboardInterrupt())
            else:
                raise mark_shared(SystemExit(128 + received))

    def _note(self, number: int, frame: FrameType | None) -> None:
        if not self._signal:
            self._signal, self._signalled_at = number, time.monotonic()
        elif number == signal.SIGINT and time.monotonic() > self._signalled_at + _ECHO_SECONDS:
            raise KeyboardInterrupt
        self.request(number)
