"""The series of one variable at many probes, side by side."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from parhyp.errors import InputError, choose, real_array
from parhyp.grid.mesh import AXIS_NAMES, Array
from parhyp.output.frame import Run


class ShotGather(NamedTuple):
    name: str
    receivers: list[str]
    points: Array  # [receiver, axis]
    times: Array
    values: Array  # [time, receiver]; NaN before a restart added the probe

    def abscissa(self) -> tuple[str, Array]:
        """The widest coordinate along which the receivers are in order, or else their numbers."""
        for axis in np.argsort(-np.ptp(self.points, axis=0), kind="stable"):
            steps = np.diff(self.points[:, axis])
            if len(steps) and ((steps > 0).all() or (steps < 0).all()):
                return AXIS_NAMES[axis], self.points[:, axis]
        return "receiver", np.arange(float(len(self.points)))


def shot_gather(
    run: Run,
    name: str,
    receivers: Iterable[Any] | None,
    series: Callable[[str], tuple[Array, Array]],
) -> ShotGather:
    """At the probes with these names or points; by default at all, in the order given."""
    if not (probes := run.settings.get("probes")):
        raise InputError(
            "this run has no receivers; give it some, as in probes=np.linspace(first, last, count)"
        )
    names, points = list(probes), np.array(list(probes.values()))
    sizes = np.ptp(run.outline.bounds, axis=1)

    def named(receiver: Any) -> str:
        if isinstance(receiver, str):
            return choose("probe", receiver, probes)
        point = np.atleast_1d(real_array("a receiver is given the point", receiver))
        if point.shape == sizes.shape:
            misses = (abs(points - point) / sizes).max(axis=1)
            if misses.min() < 1e-9:
                return names[misses.argmin()]
        raise InputError(f"this run has no probe at {point.tolist()}; choose among its probes")

    given = names if receivers is None else receivers
    if isinstance(given, str) or not np.iterable(given) or not (chosen := [*map(named, given)]):
        raise InputError(f"receivers is {receivers!r}; give a list of the probes' names or points")
    traces = [series(f"{name}@{probe}") for probe in chosen]
    times = np.unique(np.concatenate([own for own, _ in traces]))
    values = np.full((len(times), len(chosen)), np.nan)
    for column, (own, trace) in zip(values.T, traces, strict=True):
        column[np.searchsorted(times, own)] = trace
    return ShotGather(name, chosen, np.array([probes[k] for k in chosen]), times, values)
