"""One MUSCL-Hancock step on the cell averages, and nodes to go with its result."""

from functools import partial
from itertools import permutations
from typing import NamedTuple

from parhyp.discretization.band import ZONE, Zone
from parhyp.discretization.closures import from_inside, held_part
from parhyp.discretization.face_states import across, continued_steps, edges_with_values
from parhyp.discretization.geometry import Balance
from parhyp.discretization.sources import Sources, midpoint_rule, own_source
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point, Term
from parhyp.equations.fan import einfeldt_speeds
from parhyp.equations.law import DRY
from parhyp.equations.water import at_same_level, has_bottom
from parhyp.equations.weight import weight_of
from parhyp.finite_volume.balance import BALANCED, carried, hydrostatic_change
from parhyp.finite_volume.drying import drained_balances
from parhyp.finite_volume.limiters import by_waves, minmod, monotonized_central, towards_minmod
from parhyp.finite_volume.positivity import first_order_balance, keeps_enough
from parhyp.finite_volume.reconstruction import Profile, half_step, neighbours
from parhyp.finite_volume.riemann import sharpest_solver, spike_risk
from parhyp.finite_volume.riemann.hll import hll
from parhyp.finite_volume.riemann.strong_waves import close_hllc
from parhyp.formulas import Formula, Vector, maximum, minimum, weighted_sum, where
from parhyp.grid.layout import NODE, Site
from parhyp.schemes.hybrid.safeguards.sensor import FACTOR

_STEEPENING = 0.3  # the most that a slope may exceed the central one
_STRONG = 0.2  # the relative change over two cells at which it does
_IN_SLOW_SHOCK = 0.5  # of minmod's slope
_CALM = 0.01  # of the depth: two levels that differ by less are those of a lake
_LEDGE = 1e3  # a cell is land if a side's depth at its level would be this many times its own


class Step(NamedTuple):
    """Means over the step."""

    balances: list[Balance]
    source: Vector
    ends: list[tuple[Vector, Vector]]  # by axis, the primitives that the cell has at its faces


def fallback_step(stencil: Stencil, sources: Sources) -> Step:
    """Above the factor 1, its fluxes are of first order."""
    cell, convex = stencil.point(), not any(map(stencil.model.normal_law.may_inflect, stencil.axes))
    plain = partial(hll, speeds=einfeldt_speeds) if convex else hll
    solver = sharpest_solver(stencil, plain, for_gas=partial(close_hllc, stencil, quiet=True))
    [sample] = midpoint_rule(stencil, stencil.cells)
    limiter = _steep_slope if convex else _entropy_slope
    profiles = [
        Profile.limited(
            stencil,
            k,
            towards_minmod(partial(limiter, stencil, k), spike_risk(stencil, k), _IN_SLOW_SHOCK),
            at_shore=monotonized_central,
        )
        for k in stencil.axes
    ]
    profiles, balances = half_step(profiles, source=own_source(sample, BALANCED)), []
    profiles = [profile.slowed(stencil) for profile in profiles]
    ends, products = [], stencil.law.has_state_products
    for profile in profiles:
        balance, (low, high), axis = profile.balance(solver), profile.ends(), profile.axis
        failed = stencil.largest_touching(stencil.placed(stencil.cells, axis, NODE), FACTOR) > 1
        if not stencil.law.dries:  # water stays admissible as it is
            own = cell.where(failed, low), cell.where(failed.shift(axis, 1), high)
            shorter = profile.path(*own) - profile.path(low, high) if products else 0
            balance = first_order_balance(failed, balance, stencil)
            balance, (low, high) = balance._replace(within=balance.within + shorter), own
        balances.append(balance)
        ends.append((low.primitive, high.primitive))
    balances = stencil.around_obstacles(drained_balances(stencil, balances, stencil.dt))
    centres = [profile.centre for profile in profiles]
    if has_bottom(stencil.law):
        centres = [at_same_level(centre, cell.medium) for centre in centres]
    middle = weighted_sum([1 / len(centres)] * len(centres), (x.primitive for x in centres))
    sample = sample._replace(point=cell.with_primitives(middle))
    if stencil.model.obstacles:  # there the lines may reach into a solid
        sample = sample._replace(point=cell.where(ZONE >= Zone.BAND, sample.point))
    return Step(balances, sources.rate(stencil.cells, [sample], BALANCED), ends)


def interpolated(stencil: Stencil, site: Site, cells: Vector) -> Vector:
    """The conserved state on a face or corner, from the primitives of the cells around it."""
    values = []
    # A corner takes the mean of both orders, so that neither axis leads.
    for order in permutations(axis for axis in stencil.axes if site.places[axis].on_face):
        known, w = stencil.cells, cells
        for axis in order:
            known, w = stencil.placed(known, axis, NODE), _between(stencil, known, axis, w)
        values.append(w)
    mean = sum(values[1:], values[0]) / len(values)
    return stencil.point(site.name).with_primitives(mean).conserved


def _between(stencil: Stencil, known: Site, axis: int, w: Vector) -> Vector:
    """Colella and Woodward (1984), (1.6) to (1.8): fourth order, yet between its two neighbours."""
    face, point = stencil.placed(known, axis, NODE), stencil.point(known.name).with_primitives(w)
    on_face = stencil.point(face.name)

    def sides(low: Point, high: Point) -> tuple[Point, Point]:
        return across(stencil, face, axis, high.shift(axis, -1), low, data=False)

    def edge(k: int) -> Point:
        there = carried(point, axis, on_face.medium.shift(axis, k))
        rise = (k - 0.5) * hydrostatic_change(stencil.at(known), point, axis)
        return there.with_primitives(there.primitive + rise)

    below, above = sides(edge(0), edge(1))
    step = above.primitive - below.primitive
    basis = stencil.geometry.at(known).basis(axis)
    lower, upper = map(basis.primitive, (step, step.shift(axis, 1)))
    slope = basis.back.primitive(
        monotonized_central(*continued_steps(stencil, axis, lower, upper, known))
    )
    bend = where(stencil.is_inner(axis), slope - slope.shift(axis, -1), 0)
    value = (below.primitive + above.primitive) / 2 - bend / 6
    # A flat end would stay rough
    for on_edge, line in edges_with_values(stencil, face, axis):
        outward = line.edge.outward
        end = value + outward / 2 * step.shift(axis, -outward)
        if line.edge.no_slip:
            normal = stencil.geometry.at(face).basis(axis)
            image = line.edge.outer_state(normal.point(on_face.with_primitives(end)), end)
            end = (end + normal.plain_point(image).primitive) / 2
        value = where(
            on_edge & keeps_enough(on_face.with_primitives(end), below.positives), end, value
        )
    value = _with_held_wave(stencil, face, axis, value)
    if Term.NONCONSERVATIVE not in stencil.law.terms and not weight_of(stencil.law):
        return value
    # Where the bottom rises by more than the water's depth, there is no state of rest.
    plain = weighted_sum([0.5, 0.5], (side.primitive for side in sides(point, point)))
    wet = below.admissible & above.admissible & on_face.with_primitives(value).admissible
    if has_bottom(stencil.law):
        # Nor is there one to go by in a thin sheet. A side has only the level to go by.
        depths = [side[0] for side in from_inside(stencil, axis, w.shift(axis, -1), w)]
        is_lake = (abs(step[0]) < _CALM * minimum(*depths)) & (value[0] < 2 * maximum(*depths))
        wet &= is_lake | (below.primitive[0] < 2 * depths[0]) & (above.primitive[0] < 2 * depths[1])
        depth = minimum(maximum(below.primitive[0], DRY), _LEDGE * plain[0])
        plain = where(stencil.is_inner(axis), plain, Vector([depth, *plain[1:]]))
    return where(wet, value, plain)


def _with_held_wave(stencil: Stencil, face: Site, axis: int, w: Vector) -> Vector:
    """At a curved outflow a node keeps its incoming waves, as a flat end would drain the domain."""
    old = stencil.point(face.name)
    held = held_part(stencil, face, axis, old, old.conserved_change(w - old.primitive))
    if all(part.value == 0 for part in held):
        return w
    end = old.with_primitives(w - old.primitive_change(held))
    return where(keeps_enough(end, old.with_primitives(w).positives), end.primitive, w)


def _steep_slope(stencil: Stencil, axis: int, below: Vector, above: Vector) -> Vector:
    """The MC limiter wave by wave, with a factor on the central slope that keeps shocks narrow.

    That acts only where all positive quantities change, or it would spin up a slow flow's eddies.
    """
    cell = stencil.facing(stencil.point(), axis)
    if cell.law.waves(axis) is None:
        return monotonized_central(below, above)
    factor: Formula = 1
    if cell.law.positive_names:
        change = abs(below + above)
        if has_bottom(cell.law):  # a sheet on a slope is far from rest, and yet no shock
            before, after = neighbours(stencil, axis)
            change = minimum(change, abs(after.primitive - before.primitive))
        changes = abs(cell.positive_part(change)) / cell.positives
        factor = 1 + _STEEPENING * minimum(*(changes / _STRONG), 1)
    if stencil.model.obstacles:  # it is no shock that has called for the fallback there
        factor = where(stencil.largest_nearby(ZONE) > Zone.FAR, 1, factor)
    central = factor / 2 * (below + above)
    return by_waves(cell, axis, lambda a, b, c: minmod(2 * minmod(a, b), c), below, above, central)


def _entropy_slope(stencil: Stencil, axis: int, below: Vector, above: Vector) -> Vector:
    """Minmod, and none across an inflection of the flux: more would break the entropy condition."""
    cell = stencil.facing(stencil.point(), axis)
    q, bend = cell.primitive, cell.law.flux_bend(axis)
    low, own, high = (cell.with_primitives(w).at(bend) for w in (q - below, q, q + above))
    return where(minimum(low * own, high * own) < 0, 0, minmod(below, above))
