"""Where a cell's unknowns sit.

Axis 0 is x. Arrays are indexed the other way round, `[j, i]`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """Where an unknown sits along one axis, in cell widths from its cell's lower face."""

    centre: float
    averaged: bool  # over one cell width around the centre; otherwise a point value

    @property
    def on_face(self) -> bool:
        return self.centre == 0


CELL = Place(0.5, averaged=True)
NODE = Place(0.0, averaged=False)
STAGGERED = Place(0.0, averaged=True)


@dataclass(frozen=True)
class Site:
    """One state of a cell. Its name is what users pass as `at=`."""

    name: str
    places: tuple[Place, ...]
    primitive: bool = False  # holds the primitive variables instead of the conserved ones
    hidden: bool = False  # holds no state, but the scheme's own memory, with no boundary ghosts


# The sites of one cell in storage order. The first is always the conserved cell average, "cells".
Layout = tuple[Site, ...]


def shown(layout: Layout) -> Layout:
    """The sites that hold a state. Hidden ones come after them."""
    return tuple(site for site in layout if not site.hidden)


def cell_layout(ndim: int) -> Layout:
    return (Site("cells", (CELL,) * ndim),)


def face_across(axis: int, ndim: int) -> Site:
    """The means over the cells' lower faces, which need be no unknowns."""
    return Site("face", tuple(NODE if k == axis else CELL for k in range(ndim)))


def tensor_layout(ndim: int) -> Layout:
    """Every product of cell averages and nodes: in 2D a cell, two faces and a corner."""
    faces = (Site("x_faces", (NODE, CELL)), Site("y_faces", (CELL, NODE))) if ndim == 2 else ()
    return (*cell_layout(ndim), *faces, Site("nodes", (NODE,) * ndim))
