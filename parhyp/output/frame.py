"""What output needs to know of a solution at one instant, be it in memory or in a file."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

from parhyp.grid.layout import Layout, Site
from parhyp.grid.mesh import Array, Mesh

Window = tuple[slice, ...]
Series = Mapping[str, tuple[Array, Array]]  # (times, values) by name


@dataclass(frozen=True)
class Run:
    """What stays the same throughout a run."""

    mesh: Mesh
    layout: Layout
    conserved: tuple[str, ...]
    primitive: tuple[str, ...]
    settings: Mapping[str, Any]  # plain JSON data: equation, scheme, boundary, t_end, cfl, ...

    @property
    def variables(self) -> tuple[str, ...]:
        """Every name that can be read at any site."""
        return tuple(dict.fromkeys(self.primitive + self.conserved))

    def unknowns(self, site: Site) -> tuple[str, ...]:
        """The variables that the scheme stores at the site; the others derive from these."""
        return self.primitive if site.primitive else self.conserved


@dataclass(frozen=True)
class Moment:
    """How far a run has come."""

    time: float
    steps: int
    seconds: float  # of time stepping alone
    time_remainder: float = 0.0  # what rounding has dropped from `time`; a restart needs it
    caution: float = 1.0  # shortens the next step, after a failure of Newton's method


class Frame(ABC):
    """One rank's part of one instant. No method communicates."""

    comm: MPI.Intracomm
    run: Run
    moment: Moment

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables that this frame holds. A frame stored for pictures has only some."""
        return self.run.variables

    @property
    def sites(self) -> Layout:
        """The sites that this frame holds."""
        return self.run.layout

    @abstractmethod
    def window(self, site: Site) -> tuple[slice, ...]:
        """Where this rank's part lies in the site's whole array, `[j, i]`."""

    @abstractmethod
    def read(self, name: str, site: Site) -> Array:
        """This rank's part of one of `run.variables`."""

    @abstractmethod
    def exact(self, site: Site) -> Mapping[str, Array] | None:
        """This rank's part of the exact solution, by variable, if that is known."""

    def series(self, only: str | None = None) -> Series:
        """All time series up to this instant, or only one. They are the same on every rank."""
        return {}

    def pieces(self, name: str, site: Site) -> Iterator[tuple[Window, Array]]:
        """What `read` gives, in pieces that are small enough to hold."""
        yield self.window(site), self.read(name, site)


class OnDemand(Mapping[str, Array]):
    def __init__(self, names: list[str], read: Callable[[str], Array]) -> None:
        self._names, self._read = names, read

    def __getitem__(self, name: str) -> Array:
        if name not in self:
            raise KeyError(name)
        return self._read(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
