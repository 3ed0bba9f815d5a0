"""Setting every unknown from the problem's initial data."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.equations import Law
from parhyp.equations.water import bottom_unit, has_bottom
from parhyp.errors import InputError, choose_keys, real_array
from parhyp.grid.cell_data import CellArray
from parhyp.grid.layout import CELL, cell_layout
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.sampling import Sampler, with_velocity_across
from parhyp.grid.water_level import as_depth, depth_below
from parhyp.initial.bed import Bed
from parhyp.initial.earlier import Earlier, mixes_medium
from parhyp.initial.limiter import Limiter
from parhyp.initial.pools import ROUNDING, Pools, bed_under_depth, bed_under_level
from parhyp.initial.rasters import as_arrays
from parhyp.initial.remap import Data, Remap
from parhyp.initial.solids import with_fluid_in_solids
from parhyp.output.solution import Solution
from parhyp.parallel import together, warn
from parhyp.problem import Problem

_LEAST_REACH, _MOST_REACH = 3, 10  # the orders 7 and 21; beyond that, round-off takes over
_TAIL = 1e-3  # of the largest stress: what a pulse in a solid may leave in a fluid


def fill_initial_state(sampler: Sampler, problem: Problem, state: Array) -> None:
    """Collective. Fill `state`, an array of the sampler's grid without ghosts."""
    if isinstance(problem.initial, Solution):
        _go_on(sampler, Earlier(problem.initial, sampler), state)
        return
    grid, law, initial = sampler.grid, sampler.law, problem.initial
    beds: list[Array] = []
    if isinstance(initial, Mapping):
        initial, beds = as_arrays(sampler, initial)
        initial = {name: with_fluid_in_solids(x, grid.mesh) for name, x in initial.items()}
    if law.equation._may_be_fluid:
        _check_fluid_stress(sampler, initial)
    with together(grid.comm):
        given, datum = initial, None
        if level := as_depth("initial", initial, law):
            # It is the level that is smooth. Its height above a datum is remapped like a depth.
            eta = real_array("initial gives eta", level["h"])
            datum = eta.min() - (np.ptp(eta) or 1)
            given = level | {"h": eta - datum}
        w = _cell_values(given, grid.mesh, law) if isinstance(initial, Mapping) else None
        if w is None:
            for site in grid.shown:
                sampler.sample_state(
                    sampler.field("initial", initial, shores=True), site, grid.view(state, site)
                )
    if w is not None:
        _from_arrays(sampler, w, datum, beds, state)


def _from_arrays(
    sampler: Sampler, w: Array, datum: float | None, beds: list[Array], state: Array
) -> None:
    """Collective. `beds` holds the bottom beneath a raster of the depth or the level."""
    grid, law, bed = sampler.grid, sampler.law, None
    old = Mesh(grid.mesh.domain, w.shape[:0:-1], grid.mesh.periodic, mapping=grid.mesh.mapping)
    if has_bottom(law) and np.ptp(w[0]):
        readings = [*Bed(sampler).readings(old), *beds]
        if datum is None:
            bed = bed_under_depth(w[0], readings)
        elif (bed := bed_under_level(w[0] + datum, readings)) is not None:
            depth = w[0] + datum - bed
            w[0], datum = (
                np.where(depth > ROUNDING * max(abs(datum), abs(bed).max()), depth, 0),
                None,
            )
    with together(grid.comm):
        # Where the medium changes the conserved variables, it is the primitives that are smooth.
        conserved = not mixes_medium(law) and datum is None
        values = law.evaluate(law.conserved, np.zeros(len(law.medium)), w=w) if conserved else w
        data = {(CELL,) * old.ndim: values}
        _remap(sampler, data, old, state, conserved=conserved, datum=datum, bed=bed)


def _check_fluid_stress(sampler: Sampler, initial: Any) -> None:
    """Collective. No strain gives a fluid any stress but a pressure, so the rest would be lost."""
    grid, law = sampler.grid, sampler.law
    with together(grid.comm):
        w = _cell_values(initial, grid.mesh, law) if isinstance(initial, Mapping) else None
        mesh = grid.mesh if w is None else replace(grid.mesh, cells=w.shape[:0:-1])
        own = grid.in_use(cell_layout(law.ndim)[0]) if w is None else map(range, mesh.cells)
        lines = [mesh.coordinate(axis, np.array(k) + 0.5) for axis, k in enumerate(own)]
        position = mesh.image(*np.meshgrid(*lines))
        w = sampler.field("initial", initial)(*position) if w is None else w
        medium = sampler.medium(*position)
        kept = law.evaluate(law.primitive, medium, u=law.evaluate(law.conserved, medium, w=w))
        stresses = [law.primitive_names.index(name) for name in ("sxx", "syy", "sxy")]
        lost = abs(w - kept)[stresses].max(axis=0).ravel()
        place = ", ".join(
            f"{name} = {x.flat[lost.argmax()]:.6g}" for name, x in zip("xy", position, strict=False)
        )
    worst, place = max(grid.comm.allgather((float(lost.max()), place)))
    if worst > _TAIL * grid.comm.allreduce(float(abs(w[stresses]).max()), MPI.MAX):
        raise InputError(
            f"initial gives a fluid a stress that is no pure pressure, at {place}; "
            "where c33 is 0, give sxx = syy and sxy = 0"
        )


def _cell_values(given: Mapping[str, Any], mesh: Mesh, law: Law) -> Array | None:
    """The primitives `[variable, (j,) i]`, or None if they are uniform or some are missing."""
    given = with_velocity_across(law, "initial", given)
    given = choose_keys("variable in initial:", given, law.primitive_names + law.absent_names)
    if any(given.get(name) is None for name in law.primitive_names):
        return None
    values = {
        name: real_array(
            f"initial gives {name}", value, positive=name in law.positive_names, or_zero=law.dries
        )
        for name, value in given.items()
        if value is not None
    }
    arrays = [CellArray(f"initial {k}", v, mesh.domain) for k, v in values.items() if v.ndim]
    if len(shapes := sorted({array.values.shape for array in arrays})) > 1:
        raise InputError(f"the initial arrays have the shapes {shapes}; give them one shape")
    if not shapes:
        return None
    return np.array([np.broadcast_to(values[name], shapes[0]) for name in law.primitive_names])


def _go_on(sampler: Sampler, earlier: Earlier, state: Array) -> None:
    grid = sampler.grid
    copied = [site for site in grid.layout if earlier.has(site)]
    while not set(grid.shown) <= set(copied):
        data, conserved = earlier.data(), earlier.is_conserved
        bed = Bed(sampler).beneath(earlier) if has_bottom(sampler.law) else None
        with together(grid.comm):
            _remap(
                sampler,
                data,
                earlier.mesh,
                state,
                conserved=conserved,
                order=earlier.order,
                pointwise=earlier.pointwise,
                bed=bed,
            )
            may_stay = not (conserved and mixes_medium(sampler.law)) or _is_admissible(
                sampler, state
            )
        if grid.comm.allreduce(may_stay, MPI.LAND):
            break
        earlier.is_conserved = False  # the primitives can always be kept positive
    for site in copied:
        grid.view(state, site)[...] = earlier.unknowns(site)[:, *grid.window(site)]


def _is_admissible(sampler: Sampler, state: Array) -> bool:
    grid, law = sampler.grid, sampler.law
    positive = [law.primitive_names.index(name) for name in law.positive_names]
    for site in grid.shown if positive else ():
        values = grid.view(state, site)
        if not site.primitive:
            sampler.sample_medium(site, medium := np.zeros((len(law.medium), *values.shape[1:])))
            values = law.evaluate(law.primitive, medium, u=values)
        if not (values[positive] > 0).all():
            return False
    return True


def _remap(
    sampler: Sampler,
    data: Data,
    old: Mesh,
    state: Array,
    *,
    conserved: bool,
    order: int | None = None,
    pointwise: bool = False,
    datum: float | None = None,
    bed: Array | None = None,
) -> None:
    """Fill the state from data that are the conserved variables, or else the primitives.

    Data without an `order` are a user's arrays, whose entries stay averages in any sampling.
    With a `datum`, they hold the water's height above that in place of its depth.
    With the `bed` beneath their cells, water that stands in pools keeps its level.
    """
    grid, law = sampler.grid, sampler.law
    if grid.mesh.power and (old.cells[-1], old.domain[-1]) != (
        grid.mesh.cells[-1],
        grid.mesh.domain[-1],
    ):
        warn(
            grid.comm,
            "the initial data lie on other rings, and are taken over as if those were slabs. "
            "That changes the totals of whatever is narrow and near the axis, such as a charge; "
            f"give a function, or {grid.mesh.cells[-1]} cells along the radius",
        )
    limiter = Limiter(law, data[(CELL,) * old.ndim], conserved=conserved)
    reach = min(max((order or 0) // 2 + 1, _LEAST_REACH), _MOST_REACH)
    remap = Remap(
        data, old, grid.mesh, limiter, reach, pointwise, order is not None and sampler.pointwise
    )
    pools = None if bed is None else Pools(law, remap, bed)
    for site in grid.shown:
        out = grid.view(state, site)
        out[...] = remap.onto(site.places, grid.in_use(site))
        medium = np.zeros((len(law.medium), *out.shape[1:]))
        converts = site.primitive == conserved
        if law.fields and (pools or datum is not None or (converts and mixes_medium(law))):
            sampler.sample_medium(site, medium)
        if pools:
            [bottom] = medium[[bool(unit.value) for unit in bottom_unit(law)]]
            out[...] = pools.levelled(out, site.places, grid.in_use(site), bottom)
        if datum is not None:
            k = law.primitive_names.index("h")
            level = out[k] + datum
            out[k] = depth_below("initial", level, law, medium, ())
            if law.dries:
                out[k] *= out[k] > ROUNDING * np.maximum(abs(level), abs(datum))
        if law.dries:
            out[:, out[0] <= 0] = 0
        if converts:
            formulas, kind = (law.primitive, "u") if conserved else (law.conserved, "w")
            out[...] = law.evaluate(formulas, medium, **{kind: out})
