"""A simulation's state as a frame that output can read."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from parhyp.discretization.space import Space
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.output.frame import Frame, Moment, OnDemand, Run, Series, Window
from parhyp.output.quantities import BLOCK, MEDIUM
from parhyp.simulation.recording import Recorder


class LiveFrame(Frame):
    """It shares the simulation's memory until `detach` is called, before the next step.

    A frame that is dropped before that step may borrow `scratch`, an array like the state.
    """

    def __init__(
        self,
        space: Space,
        run: Run,
        moment: Moment,
        recorder: Recorder,
        scratch: Array | None = None,
    ) -> None:
        self._scratch = scratch
        self._recorder = recorder
        self.comm, self.run, self.moment = space.grid.comm, run, moment
        self._sampler, self._exact = space.sampler, space.model.problem.exact
        self._state, self._medium = space.state, space.medium
        self._maps = recorder.maps.array if recorder.maps else np.empty(0)
        self._exact_states: dict[Site, Array] = {}

    def detach(self) -> None:
        self._state, self._maps = self._state.copy(), self._maps.copy()
        if self._sampler.law.is_unsteady:
            self._medium = self._medium.copy()

    def window(self, site: Site) -> tuple[slice, ...]:
        return self._sampler.grid.window(site)

    def read(self, name: str, site: Site) -> Array:
        return self.read_window(name, site, self.window(site))

    def read_window(self, name: str, site: Site, window: Window) -> Array:
        if self._recorder.maps and name in self.run.maps:
            values = self._recorder.maps.read(self._maps, name, self.within(site, window))
            return self.blanked(values, site, window)
        return self._variable(name, site, self._sampler.grid.view(self._state, site), window)

    def exact(self, site: Site) -> Mapping[str, Array] | None:
        if self._exact is None:
            return None
        if site not in self._exact_states:
            sampler = self._sampler
            if self._scratch is None:
                values = np.empty_like(sampler.grid.view(self._state, site))
            else:
                values = sampler.grid.view(self._scratch, site)
            field = sampler.field("exact", self._exact, self.moment.time, signed=True, shores=True)
            sampler.sample_state(field, site, values)
            self._exact_states[site] = self.blanked(values, site, self.window(site))
        state, window = self._exact_states[site], self.window(site)
        return OnDemand(list(self.run.variables), lambda k: self._variable(k, site, state, window))

    def series(self, only: str | None = None) -> Series:
        return self._recorder.series(until=self.moment.time, only=only)

    def forces(self, names: Sequence[str]) -> Array:
        return self._recorder.forces.of(self._state, self._medium, self.moment.time, names)

    def forces_on_bodies(self) -> Mapping[str, Array]:
        if not (bodies := self.run.outline.obstacles) or not self._recorder.forces.is_defined:
            return {}
        return dict(zip(bodies, self.forces(bodies), strict=True))

    def _variable(self, name: str, site: Site, stored: Array, window: Window) -> Array:
        law, unknowns, part = self._sampler.law, self.run.unknowns(site), self.within(site, window)
        stored, medium = stored[:, *part], self._sampler.grid.view(self._medium, site)[:, *part]
        if name in unknowns:
            return stored[unknowns.index(name)]
        if name.startswith(MEDIUM):
            return medium[[MEDIUM + field.name for field in law.fields].index(name)]
        given, formulas, names = (
            ("w", law.conserved, law.conserved_names)
            if site.primitive
            else ("u", law.primitive, law.primitive_names)
        )
        result = np.empty(stored.shape[1:])
        rows = BLOCK // (math.prod(result.shape[1:]) + 1) + 1
        for block in (slice(first, first + rows) for first in range(0, len(result), rows)):
            [result[block]] = law.evaluate(
                [formulas[names.index(name)]], medium[:, block], **{given: stored[:, block]}
            )
        return self.blanked(result, site, window)
