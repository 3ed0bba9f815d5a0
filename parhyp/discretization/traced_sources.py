"""The problem's source functions as formulas, which kernels compute in place of reading a field."""

from collections.abc import Iterator
from typing import Any

from parhyp.discretization.sources import Sample, Sources
from parhyp.discretization.space import Space
from parhyp.equations.law import pairs
from parhyp.errors import choose_keys
from parhyp.formulas import Formula, Vector, substitute, weighted_sum
from parhyp.formulas.tracing import POSITION, TIME, Trace, Tracer
from parhyp.grid.layout import Site
from parhyp.kernels import ScalarInput


class TracedSources:
    """Follows the functions as what they capture changes. Nothing here communicates."""

    def __init__(self, space: Space, sources: Sources) -> None:
        self._space, self._samples, self._law = space, sources.samples, (law := space.model.law)
        functions = space.model.source_functions

        def call(*args: Any) -> list[Any]:
            ignored = law.absent_names if law.ignores_absent else ()
            known = dict.fromkeys([*law.conserved_names, *law.primitive_names, *ignored])
            given = []
            for function in functions:
                *arrays, time = args
                own = [array.copy() for array in arrays]
                state = dict(zip(law.primitive_names, own, strict=False))
                rates = function(state, *own[law.size :], time)
                given.append(choose_keys("variable", dict.copy(rates), known))
            return given

        spans = [(0.1 if k in law.positive_names else -2, 2) for k in law.primitive_names]
        ranges = zip([*law.w, *POSITION], [*spans, *space.grid.mesh.bounds], strict=False)
        self._tracer = Tracer(call, functions, dict(ranges), space.model.span)
        self._loaded: Trace | None = None

    def current(self) -> Trace | None:
        """The functions as they are now, with their numbers handed to the kernels."""
        trace = self._tracer.trace
        if trace and trace is not self._loaded:
            self._space.array(_numbers(trace))[...] = list(trace.numbers.values())
        self._loaded = trace
        return trace

    def averages(self, trace: Trace, time: Formula) -> Vector:
        """The conserved rates over each unknown, in the order of the state's channels."""
        known = {TIME: time, **pairs((Vector(trace.numbers), _numbers(trace).read()))}
        rates = [
            rate
            for site, samples in self._samples.items()
            for rate in weighted_sum(
                [sample.share(self._space.stencil, site) for sample in samples],
                (sum(self._rates(trace, site, sample, known)) for sample in samples),
            )
        ]
        return Vector(rates + [0] * (self._space.grid.channels - len(rates)))  # for hidden sites

    def _rates(self, trace: Trace, site: Site, sample: Sample, known: Any) -> Iterator[Vector]:
        """A primitive's rate holds the other primitives fixed."""
        law, point = self._law, sample.point
        position = sample.position(self._space.stencil, site)
        here = {**known, **pairs((law.w, point.primitive), (POSITION[: law.ndim], position))}
        for given in trace.results:
            left = dict(zip(given, substitute(given.values(), here), strict=True))
            direct, change = (
                Vector([left.pop(name, 0) for name in names])
                for names in (law.conserved_names, law.primitive_names)
            )
            yield direct + point.conserved_change(change)


def _numbers(trace: Trace) -> ScalarInput:
    return ScalarInput("numbers of the sources", len(trace.numbers))
