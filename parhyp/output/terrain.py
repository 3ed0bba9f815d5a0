"""Drawing the ground under and beside the water of a picture."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize, to_rgb

from parhyp.grid.mesh import Array
from parhyp.output.land import Land
from parhyp.output.picture import Picture

Limits = tuple[float, float]

_WATER, _GROUND, _OUTLINE = "#d3e5f1", "#d9cfbb", "#4a4237"
_HEIGHTS = LinearSegmentedColormap.from_list("land", ["#ece6d6", "#d2c7ae", "#a89c86"])
_STEEP = 0.8  # the slope that the steep parts of the land are shaded as having
_LOW_WAVE = 0.1  # of the height of a section; a lower wave is drawn without the whole bed


def _part(name: str, start: float, stop: float) -> LinearSegmentedColormap:
    """Without the pale end, which would look like land."""
    return LinearSegmentedColormap.from_list(name, colormaps[name](np.linspace(start, stop, 32)))


COLOURS = {
    "h": _part("Blues", 0.3, 1),
    "max_h": _part("plasma_r", 0.05, 1),
    "speed": _part("plasma", 0, 0.95),
    "max_speed": _part("plasma", 0, 0.95),
}


def draw_map(axes: Axes, picture: Picture, land: Land, heights: Limits) -> None:
    """Shaded relief and plain water under the values, and for a map the first coast over them."""
    x, y = picture.axes
    colours = _HEIGHTS(Normalize(*heights)(land.bed))[..., :3] * _shade(picture, land)[..., None]
    colours[~land.is_dry] = to_rgb(_WATER)
    axes.pcolormesh(x.edges, y.edges, colours.clip(0, 1), rasterized=True, zorder=0)
    coast = land.first_water
    if coast is not None and min(coast.shape) > 1 and coast.min() < 0.5 < coast.max():
        axes.contour(x.centres, y.centres, coast, [0.5], colors=_OUTLINE, linewidths=0.7)


def draw_section(axes: Axes, picture: Picture, land: Land, values: Limits, bed: Limits) -> None:
    """Under a level, the bed and the water. Behind another curve, bands where the land is."""
    [x] = picture.axes
    if picture.label not in ("eta", "max_eta", "initial_eta"):
        ends = np.flatnonzero(np.diff(land.is_dry, prepend=False, append=False))
        spans = [(left, right - left) for left, right in x.edges[ends].reshape(-1, 2)]
        limits = axes.get_ylim()
        axes.broken_barh(
            spans, (0, 1), transform=axes.get_xaxis_transform(), color=_GROUND, lw=0, zorder=0
        )
        axes.set_ylim(limits)
        return
    low, high = _section_limits(values, bed)
    places = np.concatenate([x.edges[:1], x.centres, x.edges[-1:]])
    ground, level = (np.pad(heights, 1, "edge") for heights in (land.bed, picture.values))
    # The water reaches into the first dry cell, where the ground covers it.
    beside = np.fmax(*(np.pad(picture.values, pad, "edge") for pad in ((2, 0), (0, 2))))
    level = np.where(np.isnan(level), np.minimum(beside, ground), level)
    floor = min(low, bed[0]) - (high - low)
    axes.fill_between(places, floor, level, color=_WATER, lw=0, zorder=0)
    axes.fill_between(places, floor, ground, fc=_GROUND, ec=_OUTLINE, lw=0.8, zorder=0.5)
    axes.set_ylim(low, high)


def _shade(picture: Picture, land: Land) -> Array:
    """A factor on the brightness, with light from the north-west. Flat ground has 1."""
    if min(land.bed.shape) < 2:
        return np.ones(land.bed.shape)
    x, y = picture.axes
    if x.centres.ndim == 1:
        along_y, along_x = np.gradient(land.bed, y.edges[1] - y.edges[0], x.edges[1] - x.edges[0])
    else:
        (b_t, b_s), (x_t, x_s), (y_t, y_s) = map(np.gradient, (land.bed, x.centres, y.centres))
        along_x, along_y = np.array([b_s * y_t - b_t * y_s, b_t * x_s - b_s * x_t]) / (
            x_s * y_t - x_t * y_s
        )
    # By the whole bed, so that the shades stay as they are while the water moves.
    stretch = _STEEP / (np.percentile(np.hypot(along_x, along_y), 98) or 1)
    normals = np.array([-stretch * along_x, -stretch * along_y, np.ones(land.bed.shape)])
    light = LightSource(315, 45).direction
    lit = np.tensordot(light, normals / np.linalg.norm(normals, axis=0), 1)
    return 1 + 0.45 * (lit - light[2])


def _section_limits(values: Limits, bed: Limits) -> Limits:
    low, high = min(values[0], bed[0]), max(values[1], bed[1])
    wave = values[1] - values[0]
    if 1e-9 * (high - low) < wave < _LOW_WAVE * (high - low):
        low, high = max(low, values[0] - wave), min(high, values[1] + wave / 2)
    margin = 0.05 * (high - low) or 1.0
    return low - margin, high + margin
