"""The admissibility and CFL check: one look at the whole state between steps."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from parhyp.discretization.diffusion.decay import Decay
from parhyp.discretization.diffusion.two_point import TwoPoint
from parhyp.discretization.hidden_speeds import HiddenSpeeds
from parhyp.discretization.space import Space
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.consistency import NOT_HYPERBOLIC, inconsistencies, speed_faults
from parhyp.errors import InputError
from parhyp.formulas import Formula, maximum, where
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.kernels import Kernel
from parhyp.parallel import raise_together, together, warn

Finding = tuple[tuple[int, ...], str]  # a key to sort by, and the words
Frequency = Callable[[Stencil, Point], Formula]

_CHECK_SIGNS = "check the data, and the signs in `flux`"
_DIFFUSION_SIGN = "a diffusive flux runs down the gradient, as in -k * ph.gradient(T)[0]"
_UNDERSHOOT = 0.05  # of the largest diffusivity: the negative one that a front's foot may have
_ENTRIES = 200_000  # of the Jacobians whose eigenvalues are computed at once


def checked_frequency(stencil: Stencil, site: Site, frequency: Frequency) -> Formula:
    """The scheme's frequency at the site, or infinity if its state is not admissible."""
    point = stencil.point(site.name)
    rate = frequency(stencil.at(site), point)
    finite = sum(abs(stencil.state[site.name])) + rate < math.inf
    return where(point.admissible & finite, rate, math.inf)


class AdmissibilityCheck:
    def __init__(
        self,
        space: Space,
        frequency: Frequency,
        cut: Callable[[Site], Formula],
        diffusion: TwoPoint | None,
    ) -> None:
        self._space, stencil = space, space.stencil
        findings = [
            where(stencil.in_use(site), cut(site) * checked_frequency(stencil, site, frequency), 0)
            for site in stencil.shown
        ]
        self._hidden = None
        if any(map(stencil.law.hides_speeds, stencil.axes)):
            self._hidden = HiddenSpeeds(space)
            findings.append(
                cut(stencil.cells) * self._hidden.frequency(partial(frequency, stencil))
            )
        self._call = space.bind(Kernel([], [maximum(*findings)]), space.state)
        self._decay = Decay(space, diffusion) if diffusion else None
        self._shared = np.zeros(6 if diffusion else 3)
        self.decay = 0.0  # the fastest that diffusion causes, at the last look

    def frequency(self) -> float:
        """Collective. The scheme's largest frequency, or infinity if the state is not admissible.

        This is the one reduction of a step, so it also carries faults and requests to stop.
        """
        space, shared = self._space, self._shared
        if self._hidden:
            self._hidden.measure()
        shared[0] = space.resident.frequency() if space.resident else self._call.maxima()[0]
        if self._decay:
            shared[3:] = self._decay.measure()
        shared[1], shared[2] = space.fault is not None, space.stop_request
        space.share_maxima(shared)
        fastest, has_fault, stop, *diffusion = shared.tolist()
        space.agreed_stop = int(stop)
        if has_fault:
            fault, space.fault = space.fault, None
            raise_together(space.grid.comm, fault)
        if diffusion and fastest < math.inf:
            if self.diffusion_fault():
                return math.inf
            self.decay = diffusion[0]
        return fastest

    def complaint(self) -> str:
        """Collective. The first inadmissible value in words, the same on any number of ranks."""
        return (
            self._first(self._inadmissible_values)
            or self._first(self._speed_faults)
            or self.diffusion_fault()
            or "a wave speed is not finite"
        )

    def check_equation(self) -> None:
        """Collective. Look for the mistakes in an equation that only show on data."""
        law, grid = self._space.model.law, self._space.grid
        with together(grid.comm):  # the user may have made warnings errors
            first = np.argmax(self._space.is_in_use(grid.layout[0]))
            u, medium = (
                np.array([values.flat[first] for values in grid.view(array, grid.layout[0])])
                for array in (self._space.state, self._space.medium)
            )
            for mismatch in inconsistencies(law, law.evaluate(law.primitive, medium, u=u), medium):
                warn(grid.comm, mismatch)
        if law.bound_names != law.positive_names and self._space.largest(self._call)[0] == math.inf:
            raise InputError(f"in the initial data {self.complaint()}; it must not be negative")
        if self._decay:
            self.frequency()
            if fault := self.diffusion_fault(1e-9):
                raise InputError(f"in the initial data {fault}; {_DIFFUSION_SIGN}")
        self.check_speeds(at_start=True)
        if law.equation._is_users("flux") and self._space.largest(self._call)[0] == math.inf:
            self._refuse_complex(self.complaint())

    def check_speeds(self, *, at_start: bool = False) -> None:
        """Collective. Compare a bound with the true speeds, which it may miss if they are complex.

        It looks at evenly spread cells, fewer the more variables there are, and warns only once.
        """
        grid, law = self._space.grid, self._space.model.law
        if not self._doubts_speeds:
            return
        share = math.prod(grid.mesh.cells) * law.size**2 / _ENTRIES * (1 if at_start else 8)
        search = partial(self._speed_faults, stride=math.ceil(share ** (1 / law.ndim)))
        if not (fault := self._first(search, grid.layout[:1])):
            return
        if at_start:
            self._refuse_complex(fault)
        self._doubts_speeds = False
        advice = _CHECK_SIGNS if NOT_HYPERBOLIC in fault else "correct it, or leave it out"
        with together(grid.comm):
            warn(grid.comm, f"{fault} at t = {self._space.time:.6g}; {advice}")

    def diffusion_fault(self, tolerance: float = _UNDERSHOOT) -> str | None:
        """In words, as of the last look. A state that is not admissible explains any by itself."""
        is_sound = self._decay and self._shared[0] < math.inf
        decay, largest, backward = self._shared[3:] if is_sound else (0, 0, 0)
        if backward > tolerance * largest:
            return f"a diffusivity is negative, about {-backward:.3g}, so no solution exists"
        return "a diffusivity is infinite" if decay == math.inf else None

    def _refuse_complex(self, fault: str) -> None:
        if NOT_HYPERBOLIC in fault:
            raise InputError(f"{fault}; {_CHECK_SIGNS}")

    @cached_property
    def _doubts_speeds(self) -> bool:
        law = self._space.model.law
        if hasattr(law.equation, "max_speed"):
            return law.equation._is_users("max_speed", "flux", "conserved")
        return any(law.waves(axis) is None for axis in range(law.ndim))

    def _first(
        self, search: Callable[[Site], Iterable[Finding]], sites: Sequence[Site] = ()
    ) -> str | None:
        grid = self._space.grid
        found = [finding for site in sites or grid.shown for finding in search(site)]
        everywhere = grid.comm.allreduce(sorted(found)[:1])
        return min(everywhere)[1] if everywhere else None

    def _values(self, site: Site) -> tuple[Array, Array, Array]:
        """What the site stores, its primitives, and its medium."""
        space, grid, law = self._space, self._space.grid, self._space.model.law
        stored, medium = grid.view(space.state, site), grid.view(space.medium, site)
        w = stored if site.primitive else law.evaluate(law.primitive, medium, u=stored)
        return stored, w, medium

    def _inadmissible_values(self, site: Site) -> Iterator[Finding]:
        law, (stored, w, medium) = self._space.model.law, self._values(site)
        own_names = law.primitive_names if site.primitive else law.conserved_names
        suspects = [(name, x, ~np.isfinite(x)) for name, x in zip(own_names, stored, strict=True)]
        bounded = zip(law.bound_names, law.evaluate(law.positives, medium, w=w), strict=True)
        suspects += [(name, x, ~(x > 0)) for name, x in bounded]
        for k, (name, values, bad) in enumerate(suspects):
            if (bad := bad & self._space.is_in_use(site)).any():
                local = np.unravel_index(bad.argmax(), bad.shape)
                yield self._finding(site, local, k, f"{name} is {values[local]:.6g}")

    def _speed_faults(self, site: Site, stride: int = 1) -> Iterator[Finding]:
        space, law = self._space, self._space.model.law
        own = [np.flatnonzero(np.array(span) % stride == 0) for span in space.grid.in_use(site)]
        chosen = np.reshape(np.meshgrid(*reversed(own), indexing="ij"), (law.ndim, -1))
        if space.grid.mesh.cuts:
            chosen = chosen[:, space.is_in_use(site)[*chosen]]
        batch = max(_ENTRIES // law.size**2, 1)
        for start in range(0, chosen.shape[1], batch):
            local = chosen[:, start : start + batch]
            w, medium = (space.grid.view(x, site)[:, *local] for x in (space.state, space.medium))
            w = w if site.primitive else law.evaluate(law.primitive, medium, u=w)
            for axis in range(law.ndim):
                for k, fault in speed_faults(law, axis, w, medium):
                    yield self._finding(site, local[:, k].tolist(), axis, fault)

    def _finding(
        self, site: Site, local: Sequence[np.intp | int], order: int, fault: str
    ) -> Finding:
        grid = self._space.grid
        index = [own[i] for own, i in zip(grid.in_use(site), reversed(local), strict=True)]
        point = enumerate(grid.mesh.points(site, [[i] for i in index]))
        position = ", ".join(f"{'xy'[axis]} = {x.item():.6g}" for axis, x in point)
        kind = "" if site.name == "cells" else f"{site.name} of "
        place = f"{kind}cell ({', '.join(map(str, index))}) at {position}"
        return (*reversed(index), grid.layout.index(site), order), f"{fault} in {place}"
