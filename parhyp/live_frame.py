"""A simulation's state as a frame that output can read."""

from collections.abc import Mapping

from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.output.frame import Frame, Moment, Run, Series
from parhyp.recording import Recorder
from parhyp.schemes.space import Space


class LiveFrame(Frame):
    """It shares the simulation's memory until `detach` is called, before the next step."""

    def __init__(self, space: Space, run: Run, moment: Moment, recorder: Recorder) -> None:
        self._recorder = recorder
        self.comm, self.run, self.moment = space.grid.comm, run, moment
        self._sampler, self._exact = space.sampler, space.model.problem.exact
        self._state, self._medium = space.state, space.medium
        self._exact_values: dict[Site, Mapping[str, Array]] = {}

    def detach(self) -> None:
        self._state = self._state.copy()

    def window(self, site: Site) -> tuple[slice, ...]:
        return tuple(
            slice(own.start, own.stop) for own in reversed(self._sampler.grid.in_use(site))
        )

    def read(self, name: str, site: Site) -> Array:
        return self._variable(name, site, self._sampler.grid.view(self._state, site))

    def exact(self, site: Site) -> Mapping[str, Array] | None:
        if self._exact is None:
            return None
        if site not in self._exact_values:
            sampler = self._sampler
            values = sampler.grid.view(self._state, site).copy()
            sampler.sample_state(
                sampler.field("exact", self._exact, self.moment.time, is_state=False), site, values
            )
            self._exact_values[site] = {
                name: self._variable(name, site, values) for name in self.run.variables
            }
        return self._exact_values[site]

    def series(self) -> Series:
        return self._recorder.series(until=self.moment.time)

    def _variable(self, name: str, site: Site, stored: Array) -> Array:
        law, unknowns = self._sampler.law, self.run.unknowns(site)
        if name in unknowns:
            return stored[unknowns.index(name)]
        medium = self._sampler.grid.view(self._medium, site)
        if site.primitive:
            return law.evaluate([law.conserved[law.conserved_names.index(name)]], medium, w=stored)[
                0
            ]
        return law.evaluate([law.primitive[law.primitive_names.index(name)]], medium, u=stored)[0]
