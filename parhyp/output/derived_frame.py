"""A frame that gives derived quantities as if it held them."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import numpy as np

from parhyp.grid.layout import Layout, Site
from parhyp.grid.mesh import Array
from parhyp.output.frame import Frame, OnDemand, Window
from parhyp.output.quantities import MEDIUM, Quantity, Reading
from parhyp.output.slopes import Gradient, Slope
from parhyp.parallel import together


class DerivedFrame(Frame):
    """It adds these quantities at these sites, and with `exact` their exact values at the first.

    Creating one is collective if it must compute a quantity with a gradient.
    """

    def __init__(
        self, frame: Frame, names: Iterable[str], sites: Layout, *, exact: bool = False
    ) -> None:
        self._frame, self.comm, self.run, self.moment = frame, frame.comm, frame.run, frame.moment
        self.geometry = frame.geometry
        self._quantities = {
            name: self.run.quantity(name)
            for name in names
            if name in self.run.derived and name not in frame.variables
        }
        readings = [r for quantity in self._quantities.values() for r in quantity.readings]
        sloped = [r for r in dict.fromkeys(readings) if r.axis is not None]
        self._exact_sites = sites[:1] if exact else ()
        self._slopes: dict[tuple[Reading, Site, bool], Callable[[Window], Array]] = {}
        for site in sites if sloped else ():
            with together(self.comm):
                is_known = self._knows_exact(site)
            for reading in sloped:
                has_land = bool(self.run.film) and reading.name in self.run.primitive[1:]
                field = self._where_wet if has_land else self._field
                for of_exact in (False, True)[: 1 + is_known]:
                    read = partial(field, reading.name, site, of_exact)
                    axis, key = reading.axis or 0, (reading, site, of_exact)
                    if self.run.outline.is_plain:
                        self._slopes[key] = Slope(frame, site, axis, read, has_land=has_land)
                    else:
                        self._slopes[key] = partial(_component, Gradient(frame, site, read), axis)

    def window(self, site: Site) -> Window:
        return self._frame.window(site)

    def windows(self, site: Site) -> Iterable[Window]:
        return self._frame.windows(site)

    def read(self, name: str, site: Site) -> Array:
        if name not in self._quantities:
            return self._frame.read(name, site)
        return self.read_window(name, site, self.window(site))

    def read_window(self, name: str, site: Site, window: Window) -> Array:
        if name not in self._quantities:
            return self._frame.read_window(name, site, window)
        return self._derive(self._quantities[name], site, window, False)

    def exact(self, site: Site) -> Mapping[str, Array] | None:
        held = self._frame.exact(site)
        if held is None or not self._knows_exact(site):
            return held

        def read(name: str) -> Array:
            if name not in self._quantities:
                return held[name]
            return self._derive(self._quantities[name], site, self.window(site), True)

        return OnDemand([*held, *self._quantities], read)

    def _knows_exact(self, site: Site) -> bool:
        held = self._frame.exact(site) if site in self._exact_sites else None
        return set(self.run.primitive) <= set(held or ())

    def _derive(self, quantity: Quantity, site: Site, window: Window, exact: bool) -> Array:
        def reader(reading: Reading) -> Callable[[Window], Array]:
            if reading.axis is None:
                return partial(self._field, reading.name, site, exact)
            return self._slopes[reading, site, exact]

        given = {reading: reader(reading)(window) for reading in quantity.readings}
        values = quantity.values(given, tuple(max(part.stop - part.start, 0) for part in window))
        return self.blanked(values, site, window)

    def _where_wet(self, name: str, site: Site, exact: bool, window: Window) -> Array:
        values, depth = (self._field(k, site, exact, window) for k in (name, self.run.primitive[0]))
        return np.where(depth > (self.run.film or 0), values, np.nan)

    def _field(self, name: str, site: Site, exact: bool, window: Window) -> Array:
        if exact and not name.startswith(MEDIUM):
            return (self._frame.exact(site) or {})[name][self.within(site, window)]
        return self._frame.read_window(name, site, window)


def _component(gradient: Gradient, axis: int, window: Window) -> Array:
    return gradient(window)[axis]
