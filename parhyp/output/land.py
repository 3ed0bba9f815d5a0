"""Telling land from water in a frame, for a picture."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.output.frame import Frame, Window


@dataclass(frozen=True)
class Land:
    """At each point of a picture."""

    bed: Array
    is_dry: NDArray[np.bool_]
    first_water: Array | None  # for a map, the share of the point that was wet at the start
    is_inundation: bool  # whether the values leave that water out


class LandReader:
    """Makes layers that can be averaged in blocks, and land from their means."""

    LAYERS = 6

    def __init__(self, frame: Frame, name: str, site: Site, witness: str, is_curve: bool) -> None:
        self._frame, self._name, self._site, self._witness = frame, name, site, witness
        self._film, self._bottom = frame.run.film or 0.0, frame.run.bottom
        self._has_start = name in frame.run.maps and "initial_eta" in frame.variables
        self._is_curve = is_curve

    @staticmethod
    def of(frame: Frame, name: str, site: Site, *, is_curve: bool) -> "LandReader | None":
        """None unless the frame is of water, and holds something that tells where that is."""
        if not frame.run.film or site.hidden:
            return None
        witnesses = ["max_h", "max_eta"] if name in frame.run.maps else ["h", "eta"]
        if name == "initial_eta":
            witnesses = [name]
        held = [witness for witness in witnesses if witness in frame.variables]
        return LandReader(frame, name, site, held[0], is_curve) if held else None

    def layers(self, values: Array, window: Window) -> list[Array]:
        """The values, those on flooded land, and the bed; 1 if they count, is wet, and was wet."""

        def read(name: str) -> Array:
            return self._frame.read_window(name, self._site, window)

        bed = read(self._bottom) if self._bottom else np.zeros(values.shape)
        witness = read(self._witness) - (bed if self._witness == "eta" else 0)
        is_wet = np.isfinite(witness) if self._witness.endswith("_eta") else witness > self._film
        was_wet = np.isfinite(read("initial_eta")) if self._has_start else is_wet
        if self._frame.run.outline.obstacles:  # a body is no land
            is_solid = self._frame.is_blank(self._site, window)
            is_wet, was_wet, bed = is_wet | is_solid, was_wet | is_solid, np.nan_to_num(bed)
        counts = is_wet & np.isfinite(values)
        if self._is_curve and self._name in ("h", "max_h"):
            counts = np.isfinite(values)
        floods = np.where(counts & ~was_wet, values, 0)
        shares = (flags.astype(float) for flags in (counts, is_wet, was_wet))
        return [np.where(counts, values, 0), floods, bed, *shares]

    def land(self, means: Array) -> tuple[Array, Land | None]:
        """The mean of the values that count in each block, and the land if there is any to draw."""
        total, floods, bed, share, wet, was_wet = means[: self.LAYERS]
        has_coast = self._has_start and (was_wet < 1 - 1e-9).any()
        if is_inundation := self._name == "max_h" and has_coast and not self._is_curve:
            # The depth of the sea would drown the scale of the flood.
            total, share = floods, wet - was_wet
        values = total / np.where(share > 1e-12, share, np.nan)
        if not self._bottom and np.isfinite(values).all() and wet.all():
            return values, None
        return values, Land(bed, wet == 0, was_wet if has_coast else None, bool(is_inundation))
