"""Users' functions, checked and turned into unknowns."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as entry
from typing import Any

import numpy as np

from parhyp.boundaries import Data, Edge
from parhyp.equations import Law
from parhyp.equations.terms import AuxiliaryField
from parhyp.equations.water import has_bottom
from parhyp.errors import InputError, choose_keys, real_array
from parhyp.grid.cell_data import CellArray
from parhyp.grid.distributed import Grid
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.quadrature import Field, Quadrature
from parhyp.grid.raster_field import RasterField, is_terrain, raster_of
from parhyp.grid.water_level import (
    as_depth,
    bottom_height,
    depth_below,
    folded_inside,
    levelled,
    shore_rows,
)
from parhyp.rasters import is_raster

_BATCH = 1024  # unknowns sampled at once: their quadrature points stay in cache
_MANY = 2**16  # those whose jumps are followed at once
_STEEP = 0.6  # of a parameter's largest value in a cell: its range there


@dataclass(frozen=True)
class Sampler:
    """Samples functions on one rank's part of a grid. Nothing here communicates."""

    grid: Grid
    law: Law
    pointwise: bool
    points: int
    time: float = 0.0  # of the medium
    is_plane: bool = False  # whether it takes rings for slabs
    _parameters: dict[str, Field] = entry(
        default_factory=dict, compare=False
    )  # with what they read

    def at(self, time: float) -> "Sampler":
        return replace(self, time=time) if self.law.is_unsteady else self

    def quadrature(self, site: Site, free_axis: int | None = None) -> Quadrature:
        mesh = replace(self.grid.mesh, symmetry=None) if self.is_plane else self.grid.mesh
        return Quadrature(mesh, site, self.pointwise, self.points, free_axis)

    def field(
        self,
        title: str,
        data: Data,
        *time: float,
        is_state: bool = True,
        signed: bool = False,
        shores: bool = False,
    ) -> Field:
        """The data as a function that returns checked primitives `[variable, ...]`.

        Those of a state must be positive where the law says so, unless they are `signed`.
        With `shores`, the `shore_rows` follow if the data give a level over a bottom.
        """
        law, names = self.law, self.law.primitive_names
        positive = law.positive_names if is_state and not signed else ()

        def checked(*position: Array) -> Array:
            given = call_user(data, *position, *time) if callable(data) else data
            level, more = as_depth(title, given, law) if is_state else None, []
            if level:
                now = self.at(*time) if time else self
                medium = now.medium(*folded_inside(self.grid.mesh, position))
                given = level | {"h": depth_below(title, level["h"], law, medium, position)}
                if shores and has_bottom(law):
                    more = [shore_rows(np.asarray(level["h"], float), bottom_height(law, medium))]
            given, absent = with_velocity_across(law, title, given), law.absent_names
            w = stack_named(title, given, names, position, absent, positive, or_zero=law.dries)
            return np.concatenate([w, *more]) if more else w

        return checked

    def medium(self, *position: Array) -> Array:
        """The parameters that vary in space, `[parameter, ...]`."""
        given = {x.name: self._parameter(x)(*position, time=self.time) for x in self.law.fields}
        positive = self.law.equation.positive_parameters.split()
        title = f"at t = {self.time:.6g} the equation" if self.law.is_unsteady else "the equation"
        values = stack_named(title, given, list(given), position, positive=positive)
        self.law.equation._check_medium(dict(zip(given, values, strict=True)))
        return values

    def _parameter(self, field: AuxiliaryField) -> Field:
        if field.name not in self._parameters:
            self._parameters[field.name] = parameter_function(self.law, field, self.grid.mesh)
        return self._parameters[field.name]

    def continued_medium(self, *position: Array) -> Array:
        """The medium, with what the waves feel of it continued linearly beyond the domain.

        It is sampled inside only, and continued neither across a jump nor by over half its value.
        """
        mesh = self.grid.mesh
        if mesh.mapping:  # no position lies beyond it
            return self.medium(*position)
        ends = [x.clip(*span) for x, span in zip(position, mesh.domain, strict=True)]

        def inward(steps: int) -> Array:
            parts = zip(position, ends, mesh.domain, strict=True)
            return self.medium(*((end + steps * (end - x)).clip(*span) for x, end, span in parts))

        medium, felt = inward(0), self.law.wave_medium
        if felt:
            edge, near, far = medium[felt], inward(1)[felt], inward(2)[felt]
            rise = np.median([edge - near, near - far, 0 * edge], axis=0)
            medium[felt] += rise.clip(-abs(edge) / 2, abs(edge) / 2)
        return medium

    def custom_state(
        self,
        edge: Edge,
        site: Site,
        inside: Array,
        position: Sequence[Array],
        time: float,
        own: Array,
    ) -> Array:
        """What a `Custom` condition makes of the site's unknowns `[variable, line]` at the edge.

        A level of water counts from the bottom in those unknowns' `own` medium.
        """
        law, title = self.law, f"the data on the {edge.side}"
        w = (
            inside.copy()
            if site.primitive
            else law.evaluate(law.primitive, self.medium(*position), u=inside)
        )
        named = dict(zip(law.primitive_names, w, strict=True))
        assert callable(edge.data)
        given = call_user(edge.data, named, *position, time)
        if has_bottom(law) and (level := as_depth(title, given, law)):
            given = level | {"h": depth_below(title, level["h"], law, own, position)}
        field = self.field(title, lambda *_: given, time)
        return self.converter(site)(field(*position), *position)

    def converter(self, site: Site) -> Callable[..., Array]:
        """From primitives at some positions to the variables that the site holds."""
        law = self.law
        if site.primitive:
            return _unchanged
        return lambda w, *position: to_conserved(law, self.medium(*position), w)

    def sample_state(self, field: Field, site: Site, out: Array) -> None:
        """Fill `out`, shaped like `grid.view`, with the site's unknowns."""
        law, quadrature = self.law, self.quadrature(site)
        if site.primitive or not law.wave_medium:
            for index, centres in self.batches(site, out.shape[1:], _MANY):
                means = quadrature.apply(field, self.converter(site), centres)
                if len(means) > law.size:
                    bottom = bottom_height(law, self.mean_medium(site, centres))
                    means = levelled(means, bottom, primitive=site.primitive)
                out[:, *index] = means
            return

        # A point on a jump takes the mean medium of its sides, with which it is also read back.
        def with_medium(*position: Array) -> Array:
            return np.concatenate([field(*position), self.medium(*position)])

        def conserved(values: Array, *position: Array) -> Array:
            return law.evaluate(law.conserved, values[law.size :], w=values[: law.size])

        self._fill(with_medium, conserved, site, out)
        # Across a jump or a steep medium, the mean of the conserved variables would read back as
        # quite other primitives. There the primitives are averaged, and then converted.
        for index, centres in self.batches(site, out.shape[1:]):
            cut = quadrature.touches_jump(self.wave_medium, centres, margin=0.0, steep=_STEEP)
            if cut.any():
                within = [centre[cut] for centre in centres]
                w, medium = (quadrature.apply(f, _unchanged, within) for f in (field, self.medium))
                out[:, *(i[cut] for i in index)] = law.evaluate(law.conserved, medium, w=w)

    def sample_medium(self, site: Site, out: Array) -> None:
        self._fill(self.medium, _unchanged, site, out)
        carriers = [field.is_carrier for field in self.law.fields]
        if self.grid.mesh.power and len(self.grid.layout) == 1 and any(carriers):
            # Their lines pass through the cells' middles, and not through the centroids.
            plain = np.empty_like(out)
            replace(self, is_plane=True)._fill(self.medium, _unchanged, site, plain)
            out[carriers] = plain[carriers]

    def mean_medium(self, site: Site, centres: Sequence[Array]) -> Array:
        """As `sample_medium` gives it for the site's unknowns with these centres."""
        return self.quadrature(site).apply(self.medium, _unchanged, centres)

    def find_medium_jumps(self, out: Array) -> None:
        """Set `out[(j,) i]` to 1 in the cells that hold a jump, or have one on a face."""
        mesh, cells, margin = self.grid.mesh, self.grid.layout[0], 0.25
        quadrature = Quadrature(mesh, cells)
        for index, centres in self.batches(cells, out.shape):
            # Samples cut off at a side would put a kink in any slope, and pass for a jump.
            inside = [
                centre if periodic else centre.clip(0.5 + margin, n - 0.5 - margin)
                for centre, n, periodic in zip(centres, mesh.cells, mesh.periodic, strict=True)
            ]
            out[index] = quadrature.touches_jump(self.wave_medium, inside, margin)

    def wave_medium(self, *position: Array) -> Array:
        return self.medium(*position)[self.law.wave_medium]

    def _fill(self, field: Field, convert: Callable[..., Array], site: Site, out: Array) -> None:
        quadrature = self.quadrature(site)
        for index, centres in self.batches(site, out.shape[1:], _MANY):
            out[:, *index] = quadrature.apply(field, convert, centres)

    def batches(
        self, site: Site, shape: tuple[int, ...], count: int = _BATCH
    ) -> Iterator[tuple[Any, list[Array]]]:
        """Some of the site's unknowns at a time: their local indices, and their centres."""
        total = math.prod(shape)
        for start in range(0, total, count):
            index = np.unravel_index(np.arange(start, min(start + count, total)), shape)
            parts = zip(reversed(index), self.grid.in_use(site), site.places, strict=True)
            yield index, [(k + own.start).astype(float) + place.centre for k, own, place in parts]


def to_conserved(law: Law, medium: Array, w: Array) -> Array:
    """Any `shore_rows` stay as they are."""
    u = law.evaluate(law.conserved, medium, w=w[: law.size])
    return np.concatenate([u, w[law.size :]]) if len(w) > law.size else u


def parameter_function(law: Law, field: AuxiliaryField, mesh: Mesh) -> Field:
    """What the user's function, array or raster gives at `(x[, y], time=t)`, unchecked."""
    if callable(field.given):
        return lambda *position, time: call_user(field.given, *position, *[time] * field.in_time)
    values: Field
    if is_raster(field.given):
        values = RasterField(raster_of(law, field, mesh.domain), mesh, terrain=is_terrain(field))
    else:
        values = CellArray(field.name, field.given, mesh.domain)
    return lambda *position, time: values(*position)


def call_user(function: Callable[..., Any], *args: Any) -> Any:
    """Call with private copies of arrays. NumPy stays quiet, as the result is checked instead."""
    with np.errstate(all="ignore"):
        return function(*(arg.copy() if isinstance(arg, np.ndarray) else arg for arg in args))


def with_velocity_across(law: Law, title: str, given: Any) -> Any:
    """In 1D, data may leave out v, which is then zero. If v has dropped out, it must not matter."""
    if not law.optional_names or not isinstance(given, Mapping):
        return given
    for name in law.absent_names:
        if given.get(name) is not None and np.any(given[name]) and not law.ignores_absent:
            raise InputError(
                f"{title} gives {name}, which drops out in 1D but acts on the other variables of "
                f'{type(law.equation).__name__}; give 0, or keep it by setting velocity_names = "'
                f'{law.equation.velocity_names.split()[0]}" in the class'
            )
    return {**dict.fromkeys(law.optional_names, 0), **given}


def stack_named(
    title: str,
    given: Any,
    names: Sequence[str],
    position: Sequence[Array],
    ignored: Sequence[str] = (),
    positive: Sequence[str] = (),
    *,
    or_zero: bool = False,
    finite: bool = True,
) -> Array:
    """The values of a user's dict at these positions, checked, as one array `[name, ...]`."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"{title} gives a {type(given).__name__}; give a dict of {', '.join(names)}"
        )
    given = choose_keys(f"variable in {title}:", given, [*names, *ignored])
    values = np.empty((len(names), *(position[0].shape if position else ())))
    for k, name in enumerate(names):
        if given.get(name) is None:
            raise InputError(f"{title} gives no value for {name}; give all of {', '.join(names)}")
        values[k] = real_array(
            f"{title} gives {name}",
            given[name],
            position,
            positive=name in positive,
            or_zero=or_zero,
            finite=finite,
        )
    return values


def _unchanged(values: Array, *position: Array) -> Array:
    return values
