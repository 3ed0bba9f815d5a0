"""All ports of a rank: the variables that they hold, and what they add to the rates."""

from parhyp.grid.mesh import Array
from parhyp.parallel import together, warn
from parhyp.schemes.staggered.layout import StaggeredGrid
from parhyp.schemes.staggered.ports import Inside, Port, pairs_across
from parhyp.schemes.staggered.unknowns import Unknowns, variable_of

_FEEDS = (
    "a Neumann side may feed waves in a medium with strong contrasts; use Inflow or a PML instead"
)


class Sides:
    """`is_free` is 0 at the unknowns that a side holds, else 1. Only creating is collective."""

    def __init__(self, layout: StaggeredGrid, inside: Inside) -> None:
        self._inside, self.is_free, holders = inside, Unknowns(layout), Unknowns(layout)
        with together(layout.grid.comm):
            every = (
                Port(layout, edge, pair)
                for edge in layout.model.edges
                for pair in pairs_across(layout.system, edge.axis)
            )
            ports = [port for port in every if port.is_here]
            self._active = [port for port in ports if not port.is_idle]
        edges = layout.model.edges
        if (
            layout.model.ndim > 1
            and layout.patches
            and any(e.gives_gradient and not layout.is_constant[e.axis] for e in edges)
        ):
            with together(layout.grid.comm):  # the user may have made warnings errors
                warn(layout.grid.comm, _FEEDS)
        self.fastest_decay = max((port.decay.max() for port in ports), default=0.0)
        for planes in self.is_free.groups:
            planes.interior[...] = 1
        setting = [port for port in ports if port.holds]
        for port in setting:
            self.is_free[port.pair.driven][port.index] = 0
            holders[port.pair.driven][port.index] += 1
        # Two that meet in a corner each have half of the say.
        self._setting = [(port, 1 / _on_side(holders, port)) for port in setting]
        self._courses: list[tuple[Port, Array, Array]] = []
        self._start = 0.0

    def acts_on(self, group: int) -> bool:
        return any(port.group == group for port in self._active)

    def hold(self, unknowns: Unknowns, time: float) -> None:
        """Give the variables that the sides hold their values."""
        for port, _ in self._setting:
            unknowns[port.pair.driven][port.index] = 0
        for port, share in self._setting:
            unknowns[port.pair.driven][port.index] += share * port.held_value(time)

    def begin_step(self, unknowns: Unknowns, time: float, dt: float) -> None:
        """Held variables follow a parabola through their data.

        Setting them at each stage would cost the order (Carpenter et al. 1995).
        """
        self._start, self._courses = time, []
        for port, share in self._setting:
            middle, end = (
                port.held_value(time + k * dt) - _on_side(unknowns, port) for k in (0.5, 1)
            )
            slope, bend = (4 * middle - end) / dt, 4 * (end - 2 * middle) / dt**2
            self._courses.append((port, share * slope, share * bend))

    def add_courses(self, target: Unknowns, time: float) -> None:
        """The slopes of those parabolas."""
        for port, slope, bend in self._courses:
            target[port.pair.driven][port.index] += slope + bend * (time - self._start)

    def add(
        self, group: int, source: Unknowns, target: Unknowns, time: float, weight: float
    ) -> None:
        """So much of the rates due to the ports of a group."""
        for port in (each for each in self._active if each.group == group):
            for key, index, rate in port.rates(source, time, self._inside):
                target[key][index] += weight * self.is_free[variable_of(key)][index] * rate


def _on_side(unknowns: Unknowns, port: Port) -> Array:
    return unknowns[port.pair.driven][port.index]
