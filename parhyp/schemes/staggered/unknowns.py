"""The staggered unknowns on one rank, and the symbols by which kernels read planes."""

from collections.abc import Sequence
from itertools import chain

from parhyp.formulas import Expr
from parhyp.grid.boundary_data import Indices
from parhyp.grid.distributed import Planes
from parhyp.grid.mesh import Array
from parhyp.kernels import GridInput
from parhyp.kernels.planar import Window
from parhyp.schemes.staggered.layout import StaggeredGrid
from parhyp.schemes.staggered.system import Coupling

Key = int | Coupling  # of a variable, or of a memory


def variable_of(key: Key) -> int:
    return key if isinstance(key, int) else key.driven


def plane(kind: str, key: object) -> GridInput:
    return GridInput(f"{kind} {key}", 1)


def read(kind: str, key: object) -> Expr:
    return plane(kind, key).read()[0]


class Unknowns:
    """Each variable, and the memory of each coupling, as a plane. Creating them is collective.

    A coupling's memory is the part of its variable that it has driven. Only layers and open sides
    need it, so it is kept up in the `rim` alone.
    """

    def __init__(self, layout: StaggeredGrid, rim: Sequence[Window] = ()) -> None:
        system, self.rim = layout.system, rim
        self.groups = [Planes(layout.grid, len(variables)) for variables in system.groups]
        self._memory = Planes(layout.grid, len(system.couplings))
        keys: list[Key] = [*chain(*system.groups), *system.couplings]
        planes = chain(*(each.interior for each in (*self.groups, self._memory)))
        self._planes: dict[Key, Array] = dict(zip(keys, planes, strict=True))
        homes = [(x, k) for x in (*self.groups, self._memory) for k in range(len(x.block))]
        self._homes = dict(zip(keys, homes, strict=True))

    def __getitem__(self, key: Key) -> Array:
        """A view `[j, i]`."""
        return self._planes[key]

    def flat(self, key: Key, index: Sequence[Indices]) -> tuple[Array, Indices]:
        """A flat array, and where in it these `(j, i)` lie. They may be ghosts."""
        planes, number = self._homes[key]
        return planes.block.reshape(-1), planes.flat((number, *index))

    def named(self, kind: str) -> dict[GridInput, Array]:
        """For kernels that `read` them as this kind."""
        return {plane(kind, key): values for key, values in self._planes.items()}

    def copy_to(self, other: "Unknowns") -> None:
        for ours, theirs in zip(self.groups, other.groups, strict=True):
            theirs.block[...] = ours.block
        for window in self.rim:
            other._memory.interior[:, *window] = self._memory.interior[:, *window]
