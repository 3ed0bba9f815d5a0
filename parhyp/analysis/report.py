"""What the results of all studies share: a table, plain data and a picture."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI

from parhyp.output.files import PathLike
from parhyp.parallel import together

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Report(ABC):
    """The same on every rank. Printing it gives a table."""

    _comm: MPI.Intracomm

    def to_dict(self) -> dict[str, Any]:
        """Everything as numbers, strings, lists and dicts. A complex number becomes a pair."""
        return _plain(self)

    def plot(self, path: PathLike | None = None) -> "Figure | None":
        """Collective. Draw it, save it if `path` is given, and return the figure on rank 0."""
        figure = None
        with together(self._comm):
            if self._comm.rank == 0:
                from parhyp.output import plots

                figure = plots.NotebookFigure(layout="constrained")
                self._draw(figure)
                plots.save(figure, path)
        return figure

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    @abstractmethod
    def _lines(self) -> list[str]: ...

    @abstractmethod
    def _draw(self, figure: "Figure") -> None: ...


def columns(rows: Sequence[Sequence[object]]) -> list[str]:
    """The lines of a table: the first column flush left, the others, being numbers, flush right."""
    texts = [[str(entry) for entry in row] for row in rows]
    first, *others = (max(map(len, column)) for column in zip(*texts, strict=True))
    return [
        "  ".join(["", label.ljust(first), *map(str.rjust, numbers, others)]).rstrip()
        for label, *numbers in texts
    ]


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        return {name: _plain(getattr(value, name)) for name in names if not name.startswith("_")}
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, np.ndarray):
        return (
            np.stack([value.real, value.imag], -1) if np.iscomplexobj(value) else value
        ).tolist()
    return [_plain(part) for part in value] if isinstance(value, tuple | list) else value
