"""The terms besides the flux, as formulas: products, sources and absorbing layers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from parhyp.boundaries import Absorbing, Edge
from parhyp.discretization.passes import Compute
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Law, Point, Term
from parhyp.equations.water import drag_of, has_bottom
from parhyp.equations.weight import weight_of
from parhyp.formulas import Formula, Vector, maximum, minimum, weighted_sum
from parhyp.grid.layout import Site

# A wave that crosses a layer head-on is damped by exp(-1/3 of this), and then leaves.
_DAMPING = 10.0
# Of that, for incoming waves in a corner. With all of it, thin layers would need a shorter step.
_INCOMING = 0.25
# Of that, for any wave where the layer would itself stir up those that enter or stand: over an
# uneven bottom, in a magnetic field, and by diffusion
_EDDIES = 0.1


class Sample(NamedTuple):
    """One quadrature point of an unknown."""

    offsets: tuple[float, ...]  # from the unknown's centre, in cell widths
    weight: float
    point: Point
    slopes: Sequence[Vector]  # of the medium, along each axis
    density: Formula = 1  # the Jacobian there, over its mean

    def position(self, stencil: Stencil, site: Site) -> Vector:
        both = zip(site.places, self.offsets, strict=True)
        return stencil.geometry.position(place.centre + offset for place, offset in both)

    def share(self, stencil: Stencil, site: Site) -> Formula:
        """Its weight in the site's unknown."""
        offset = self.offsets[-1] if self.weight < 1 else None
        return self.weight * stencil.geometry.density(site, offset) * self.density


def midpoint_rule(stencil: Stencil, site: Site) -> list[Sample]:
    """A quadrature of second order."""
    medium, derivative = stencil.medium[site.name], stencil.geometry.derivative
    slopes = [derivative(medium.shift(k, 1) - medium.shift(k, -1), k) / 2 for k in stencil.axes]
    slopes = stencil.geometry.gradient(slopes, 0)
    return [Sample((0.0,) * len(slopes), 1.0, stencil.point(site.name), slopes)]


def own_source(sample: Sample, itself: Term) -> Vector:
    """The equation's, without the parts that the scheme treats `itself`."""
    point, law = sample.point, sample.point.law
    return point.at(_other_source(law, itself), *zip(law.slopes, sample.slopes, strict=True))


def _other_source(law: Law, itself: Term) -> Vector:
    """Water that has a drag has no weight."""
    if Term.WEIGHT in itself and (weight := weight_of(law)):
        return weight.other_source
    if Term.DRAG in itself and (drag := drag_of(law)):
        return drag.other_source
    return law.source


class Sources:
    """The `rates` that a model's terms cause, but for those that the scheme treats `itself`.

    The problem's own are read as the field `forcing`. In NumPy they see what `sampling` writes.
    Point sources are spread to the given `order`.
    """

    def __init__(
        self,
        stencil: Stencil,
        rule: Callable[[Stencil, Site], Iterable[Sample]] = midpoint_rule,
        itself: Term = Term.NONE,
        order: int = 4,
    ) -> None:
        self._stencil, model, self.order = stencil, stencil.model, order
        self.terms, self._itself = model.terms & ~(itself | Term.DIFFUSIVE | Term.GEOMETRIC), itself
        others = _other_source(model.law, itself)
        is_taken = others is not model.law.source and all(x.value == 0 for x in others)
        if is_taken and not model.problem._sources:
            self.terms &= ~Term.SOURCE
        forced = model.source_functions or model.point_sources
        # At oblique sides, the closure of a face's rate reads the rates along that side.
        is_shifted = bool(model.turning and model.edges and len(stencil.shown) > 1)
        self.forcing = replace(stencil.field("forcing"), exchanged=is_shifted) if forced else None
        self.samples = {site: list(rule(stencil, site)) for site in stencil.shown if self.terms}
        self.rates = {site.name: self.rate(site, each) for site, each in self.samples.items()}
        rows = (
            [
                *s.point.primitive,
                *s.point.medium,
                *s.position(stencil, site),
                s.share(stencil, site),
            ]
            for site, each in self.samples.items()
            for s in each
            if model.source_functions
        )
        by_variable = zip(*rows, strict=True)
        self.sampling = Compute([value for values in by_variable for value in values])

    def added_to(self, rates: BySite) -> BySite:
        return {name: rate + self.rates.get(name, 0) for name, rate in rates.items()}

    def rate(self, site: Site, samples: Sequence[Sample], itself: Term = Term.NONE) -> Vector:
        """At one site, by this quadrature."""
        stencil, terms = self._stencil, self.terms & ~itself

        def local(sample: Sample) -> Vector:
            point = sample.point
            rate = own_source(sample, itself | self._itself)
            if Term.NONCONSERVATIVE in terms:
                rate += sum(point.product(*along) for along in enumerate(sample.slopes))
            layers = () if Term.LAYER in itself else stencil.model.layers
            return rate + sum(_damping(stencil, edge, site, sample) for edge in layers)

        rate = weighted_sum(
            [sample.share(stencil, site) for sample in samples], map(local, samples)
        )
        if self.forcing:
            rate += self.forcing.by_site(stencil.layout)[site.name]
        return stencil.point(site.name).primitive_change(rate) if site.primitive else rate


def layer_rate(edge: Edge, distance: Formula, cells_per_length: Formula) -> Formula:
    """Of an absorbing layer, per unit speed. A step can follow it even if the layer is thin."""
    assert isinstance(edge.condition, Absorbing)
    return minimum(_DAMPING / edge.condition.width, cells_per_length) * _profile(edge, distance)


def _profile(edge: Edge, distance: Formula) -> Formula:
    assert isinstance(edge.condition, Absorbing)
    return maximum(1 - distance / edge.condition.width, 0) ** 2


def _damping(stencil: Stencil, edge: Edge, site: Site, sample: Sample) -> Formula:
    """Each wave decays by its speed towards the edge. Damping all variables would reflect more.

    Where two layers meet, a system's incoming waves decay too. The zero gradient does not hold
    them, and each layer would feed those of the other without end.
    """
    layer, axis, point = edge.condition, edge.axis, sample.point
    geometry = stencil.geometry.at(site)
    assert isinstance(layer, Absorbing)

    def distance(each: Edge) -> Formula:
        return geometry.distance(each, site.places[each.axis].centre + sample.offsets[each.axis])

    rate = layer_rate(edge, distance(edge), geometry.in_cells(1, axis))
    change = (
        point.with_primitives(point.at(layer.calm_state(point.law))).conserved - point.conserved
    )
    basis = geometry.basis(axis)
    if (point := basis.point(point)).law.waves(axis) is None:
        return rate * (point.max_speed(axis) * change)
    others = (e for e in stencil.model.layers if e.axis != axis and point.law.size > 1)
    crossing = [_profile(each, distance(each)) for each in others]
    inward = -edge.outward * _INCOMING * maximum(*crossing) if crossing else 0

    def speed(own: Formula) -> Formula:
        leaving = maximum(edge.outward * own, inward * own)
        law = point.law
        if (has_bottom(law) and law.ndim > 1) or law.diffusion or law.solenoidal_names:
            return maximum(leaving, _EDDIES * point.max_speed(axis))
        return leaving

    return rate * basis.back.conserved(point.scale_waves(axis, basis.conserved(change), speed))
