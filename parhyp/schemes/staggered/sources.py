"""Sources that are spread out, and absorbing layers. NumPy computes them at each site."""

from collections.abc import Callable

import numpy as np

from parhyp.boundaries import Absorbing
from parhyp.discretization.forcing import conserved_rates, source_rates
from parhyp.discretization.sources import layer_rate
from parhyp.equations import Point
from parhyp.formulas import Vector, evaluate
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.schemes.staggered.layout import StaggeredGrid, has_distributed_sources
from parhyp.schemes.staggered.unknowns import Unknowns


class Distributed:
    """`inside(site)` gives all primitives `[j, i, variable]` there. It is all local."""

    def __init__(
        self, layout: StaggeredGrid, is_free: Unknowns, inside: Callable[[Site], Array]
    ) -> None:
        self._layout, self._is_free, self._inside = layout, is_free, inside
        self._blocks = [(*each, layout.positions(each[0])) for each in layout.system.blocks()]
        self._layers = {site: list(self._damping(site)) for site, *_ in self._blocks}
        self.fastest_decay = max(
            np.max(sum(rate for rate, _ in each), initial=0) for each in self._layers.values()
        )

    def add(
        self, group: int, source: Unknowns, target: Unknowns, time: float, weight: float
    ) -> None:
        layout = self._layout
        for site, block, position in self._blocks:
            if layout.system.group(block[0]) != group:
                continue
            used, rates = layout.used(site), dict.fromkeys(block, 0.0)
            if has_distributed_sources(layout.model):
                found, stiffness = (
                    self._conserved_rates(site, position, time),
                    layout.materials.stiffness,
                )
                rates = {j: sum(stiffness[j, k][used] * found[k] for k in block) for j in block}
            for k in block:
                damping = (rate * (calm[k] - source[k][used]) for rate, calm in self._layers[site])
                target[k][used] += weight * self._is_free[k][used] * sum(damping, rates[k])

    def _conserved_rates(self, site: Site, position: list[Array], time: float) -> Array:
        layout, law = self._layout, self._layout.model.law
        w = np.moveaxis(self._inside(site)[layout.used(site)], 2, 0)
        medium = layout.materials.medium[site].reshape(-1, *w.shape[1:])
        rates = law.evaluate(law.source, medium, w=w)
        for function in layout.model.source_functions:
            given = source_rates(law, function, w, *position, time)
            finite = bool(np.isfinite(w).all())
            rates += conserved_rates(law, given, w, medium, position, finite=finite)
        return rates

    def _damping(self, site: Site) -> list[tuple[Array, Array]]:
        """For each layer, the rate at which all variables decay, and what they decay towards."""
        layout, law, found = self._layout, self._layout.model.law, []
        position, mesh = layout.positions(site), layout.grid.mesh
        medium = layout.materials.medium[site].reshape(-1, *position[0].shape)
        for edge in layout.model.layers:
            assert isinstance(edge.condition, Absorbing)
            distance = abs(position[edge.axis] - mesh.domain[edge.axis][edge.high])
            rate = layer_rate(edge, law.change[0], 1 / mesh.spacing[edge.axis])
            speed = Point(law, law.w, law.medium, primitive=True).max_speed(edge.axis)
            given = {law.change[0]: distance, **dict(zip(law.medium, medium, strict=True))}
            calm = evaluate(edge.condition.calm_state(law), {})
            found.append((evaluate(Vector([rate * speed]), given)[0], calm))
        return found
