"""When a run writes its frames, and what goes into each."""

import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from weakref import WeakSet

from numpy.typing import DTypeLike

from parhyp.discretization.space import Space
from parhyp.errors import InputError
from parhyp.output.files import PathLike, as_path
from parhyp.output.frame import Moment, Run
from parhyp.output.hdf5 import Writer
from parhyp.output.reader import StoredFrame
from parhyp.parallel import together
from parhyp.petsc import PETSc
from parhyp.simulation.live_frame import LiveFrame
from parhyp.simulation.recording import Recorder

_OUTPUT = PETSc.Log.Event("Output")


class Frames:
    """The frames of one run, in memory and on disk. Opening and writing are collective."""

    def __init__(self, space: Space, run: Run, recorder: Recorder, times: list[float]) -> None:
        self._space, self._run, self._recorder = space, run, recorder
        self.due = times
        self._live: WeakSet[LiveFrame] = WeakSet()
        self._writer: Writer | None = None
        self._series_until = -math.inf

    @property
    def path(self) -> Path | None:
        return self._writer.path if self._writer else None

    def open(
        self,
        output: PathLike | None,
        extends: StoredFrame | None,
        overwrite: bool,
        variables: Iterable[str] | None,
        dtype: DTypeLike,
    ) -> None:
        if output is None:
            if variables is not None:
                raise InputError("variables= chooses what frames hold; give output= as well")
            return
        comm, append = self._space.grid.comm, False
        with together(comm):
            if extends and comm.rank == 0:
                with suppress(OSError):
                    append = as_path(output).samefile(extends.path)
        self._writer = Writer(
            output,
            self._run,
            comm,
            overwrite=overwrite,
            append=append,
            continues=extends.moment if extends else None,
            variables=variables,
            dtype=dtype,
        )

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    def live(self, moment: Moment) -> LiveFrame:
        frame = LiveFrame(self._space, self._run, moment, self._recorder)
        self._live.add(frame)
        return frame

    def detach(self) -> None:
        """Give the frames that users still hold their own copy, before the state changes."""
        while self._live:
            self._live.pop().detach()

    def write(self, moment: Moment, *, stopped: str | None = None, anyway: bool = False) -> None:
        """Write a frame if one is due. The last one is restartable, however small the others."""
        is_due = bool(self.due) and moment.time >= self.due[0]
        if is_due:
            self.due.pop(0)
        if self._writer is None or not (is_due or stopped or anyway):
            return
        space = self._space
        with _OUTPUT:
            self._writer.write(
                LiveFrame(space, self._run, moment, self._recorder, space.snapshot.interior),
                full=bool(stopped) or anyway or not self.due,
                series=self._recorder.series(after=self._series_until),
                stopped=stopped,
            )
        self._series_until = moment.time
