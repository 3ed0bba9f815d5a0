"""What output needs to know of a solution at one instant, be it in memory or in a file."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from parhyp.boundaries import SIDES
from parhyp.errors import InputError, choose
from parhyp.grid.layout import Layout, Site
from parhyp.grid.mesh import AXIS_NAMES, Array, Mesh
from parhyp.output.geometry import Geometry, Outline, lines_of
from parhyp.output.geometry import Window as Window
from parhyp.output.quantities import MEDIUM, Quantity

Series = Mapping[str, tuple[Array, Array]]  # (times, values) by name

MAPS = ("max_h", "max_speed", "max_eta", "arrival_time", "initial_eta")


def force_series(name: str, ndim: int) -> list[str]:
    return [f"{name}.f{axis}" for axis in AXIS_NAMES[:ndim]]


@dataclass(frozen=True)
class Run:
    """What stays the same throughout a run."""

    mesh: Mesh
    layout: Layout
    conserved: tuple[str, ...]
    primitive: tuple[str, ...]
    settings: Mapping[str, Any]  # plain JSON data: equation, scheme, boundary, t_end, cfl, ...
    stored_outline: Outline | None = None  # in a file, whose mesh has neither mapping nor cuts

    @property
    def outline(self) -> Outline:
        return self.stored_outline or Outline.of(self.mesh)

    @property
    def variables(self) -> tuple[str, ...]:
        """Every name that can be read at any site."""
        return tuple(dict.fromkeys(self.primitive + self.conserved))

    @property
    def derived(self) -> tuple[str, ...]:
        """The names of the quantities that can be computed from those."""
        return tuple(self.settings.get("derived", {}).get("results", ()))

    @property
    def medium(self) -> tuple[str, ...]:
        """The fields of the medium that they read, each as `medium NAME`."""
        names = (name for k in self.derived for name, _ in self.quantity(k).readings)
        return tuple(dict.fromkeys(name for name in names if name.startswith(MEDIUM)))

    @property
    def film(self) -> float | None:
        """If the run is of water, the depth up to which a cell counts as land."""
        return self.settings.get("water", {}).get("film")

    @property
    def bottom(self) -> str | None:
        """Which of `medium` lies under the water, unless that is flat."""
        name = self.settings.get("water", {}).get("bottom")
        return name if name and name in self.medium else None

    @property
    def maps(self) -> tuple[str, ...]:
        """The names that can be read at the cells alone."""
        return MAPS if self.settings.get("water", {}).get("arrival_threshold") else ()

    @property
    def surfaces(self) -> tuple[str, ...]:
        """The names of the obstacles, and of the sides that are not periodic."""
        ends = zip(SIDES, self.mesh.periodic, strict=False)
        return (*self.outline.obstacles, *(k for pair, joined in ends if not joined for k in pair))

    def quantity(self, name: str) -> Quantity:
        return Quantity(self.settings["derived"], name)

    def choose(self, name: object, site: Site | None = None) -> str:
        """The variable, derived quantity or map that a user means."""
        try:
            chosen = choose("variable", name, self.variables + self.derived + self.maps)
        except InputError as error:
            if self.film and str(name) in MAPS:
                raise InputError(f"this run kept no {name}; give it maps=True or --maps") from None
            if failure := self.settings.get("derived", {}).get("failure"):
                raise InputError(f"{error}. {failure}") from None
            raise
        if chosen in self.maps and site not in (None, self.layout[0]):
            raise InputError(f"{chosen} is a map, which only the cells have; leave the site out")
        return chosen

    def site(self, name: object) -> Site:
        """The site that a user means. Hidden ones are not offered."""
        sites = {s.name: s for s in self.layout if not s.hidden or s.name == name}
        return sites[choose("site", name, sites)]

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
    """One rank's part of one instant. No method but those of forces communicates."""

    comm: MPI.Intracomm
    run: Run
    moment: Moment

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.run.mesh)

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables that this frame holds. A frame stored for pictures has only some."""
        return self.run.variables + self.run.maps

    @property
    def sites(self) -> Layout:
        """The sites that this frame holds."""
        return self.run.layout

    @abstractmethod
    def window(self, site: Site) -> tuple[slice, ...]:
        """Where this rank's part lies in the site's whole array, `[j, i]`."""

    @abstractmethod
    def read(self, name: str, site: Site) -> Array:
        """This rank's part of one of `run.variables`, `run.maps` or `run.medium`."""

    @abstractmethod
    def exact(self, site: Site) -> Mapping[str, Array] | None:
        """This rank's part of the exact solution, by variable, if that is known."""

    def series(self, only: str | None = None) -> Series:
        """All time series up to this instant, or only one. They are the same on every rank."""
        return {}

    def forces(self, names: Sequence[str]) -> Array:
        """Collective. `[name, axis]`: those of the fluid on obstacles or sides."""
        raise InputError("this solution holds no forces")

    def forces_on_bodies(self) -> Mapping[str, Array]:
        """Collective. Those that a file keeps with the frame."""
        return {}

    def read_window(self, name: str, site: Site, window: Window) -> Array:
        """Some of that part, given by its place in the whole array."""
        return self.read(name, site)[self.within(site, window)]

    def within(self, site: Site, window: Window) -> Window:
        """Where a window of the whole array lies in this rank's part."""
        parts = zip(window, self.window(site), strict=True)
        return tuple(slice(part.start - own.start, part.stop - own.start) for part, own in parts)

    def is_blank(self, site: Site, window: Window) -> NDArray[np.bool_]:
        """Where obstacles leave no state: in solid cells, and at other sites near them."""
        if site == self.run.layout[0] or site.hidden or not self.run.outline.obstacles:
            return self.geometry.is_solid(lines_of(window))
        return np.isnan(self.read_window(self.run.unknowns(site)[0], site, window))

    def blanked(self, values: Array, site: Site, window: Window) -> Array:
        """With NaN in those."""
        if not self.run.outline.obstacles:
            return values
        return np.where(self.is_blank(site, window), np.nan, values)

    def windows(self, site: Site) -> Iterable[Window]:
        """This rank's part, in bands of rows that are small enough to hold."""
        return [self.window(site)]

    def pieces(self, name: str, site: Site) -> Iterator[tuple[Window, Array]]:
        return ((window, self.read_window(name, site, window)) for window in self.windows(site))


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
