"""Drawing with matplotlib's objects alone, so that pyplot's state and backend do not matter."""

import io
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline

from parhyp.errors import InputError
from parhyp.grid.mesh import Array
from parhyp.output import terrain
from parhyp.output.bodies import Bodies
from parhyp.output.files import PathLike, as_path, check_writable, replacing
from parhyp.output.picture import Picture
from parhyp.output.shot_gather import ShotGather

Limits = tuple[float, float]

_DPI = 150
_SOLID, _WALL = "#b4b4b4", "#303030"
_MOST_MARKERS = 200
_CLIP = 99  # the percentile at which a gather's shades end, as the direct wave would hide the rest
_MOST_ELONGATION = 20  # a thinner domain would vanish if it were drawn to scale


class NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a plain `Figure` only after pyplot has been loaded."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


class Scales(NamedTuple):
    """The ranges of the values, and for water those of the whole bed and of the dry land."""

    values: Limits
    bed: Limits
    land: Limits | None


def scales_of(pictures: Iterable[Picture]) -> Scales:
    values, bed, land = ends = list[float](), list[float](), list[float]()
    for picture in pictures:
        ground = (picture.land.bed, picture.land.bed[picture.land.is_dry]) if picture.land else ()
        for found, array in zip(ends, (picture.values, *ground), strict=False):
            found += value_range(array) if np.isfinite(array).any() else ()
    ranges = [value_range(np.array(found)) for found in (values, bed, land)]
    return Scales(ranges[0], ranges[1], ranges[2] if land else None)


def draw(picture: Picture, shared: Scales | None = None) -> Figure:
    """The frames of an animation have `shared` scales."""
    scales = shared or scales_of([picture])
    if len(picture.axes) == 1:
        axes = _draw_curve(picture, shared and shared.values)
        if picture.land:
            terrain.draw_section(axes, picture, picture.land, scales.values, scales.bed)
    else:
        axes = _draw_image(picture, scales)
    axes.set_title(_plain(picture.title))
    axes.set(xlabel=picture.axes[0].name, xlim=picture.axes[0].limits)
    assert isinstance(axes.figure, Figure)
    return axes.figure


def draw_series(name: str, times: Array, values: Array) -> Figure:
    figure = NotebookFigure(figsize=(6.4, 4.0), layout="constrained")
    axes = figure.add_subplot(xlabel="t", ylabel=_plain(name))
    axes.plot(times, values, marker="." if len(times) <= _MOST_MARKERS else "")
    return figure


def draw_shot_gather(gather: ShotGather) -> Figure:
    label, places = gather.abscissa()
    figure = NotebookFigure(figsize=(6.4, 6.0), layout="constrained")
    axes = figure.add_subplot(xlabel=label, ylabel="t")
    sizes = abs(gather.values[np.isfinite(gather.values)])
    clip = float(np.percentile(sizes, _CLIP) or sizes.max() or 1) if sizes.size else 1.0
    edges = (_edges_around(x) for x in (places, gather.times))
    image = axes.pcolormesh(
        *edges, gather.values, cmap="gray_r", norm=Normalize(-clip, clip), rasterized=True
    )
    axes.invert_yaxis()
    figure.colorbar(image, label=_plain(gather.name), extend="both")
    return figure


def save(figure: Figure, path: PathLike | None) -> Figure:
    if path is not None:
        target = picture_path(path)
        with replacing(target) as scratch:
            figure.savefig(scratch, format=target.suffix[1:].lower(), dpi=_DPI)
    return figure


def picture_path(given: PathLike) -> Path:
    path = as_path(given)
    check_writable(path)
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path.name} names no picture format; end it in .png, .pdf or .svg")
    return path


def value_range(values: Array) -> Limits:
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def _draw_curve(picture: Picture, limits: Limits | None) -> Axes:
    axes = NotebookFigure(figsize=(6.4, 4.0), layout="constrained").add_subplot()
    position = picture.axes[0].centres
    marker = "." if len(position) <= _MOST_MARKERS else ""
    axes.plot(position, picture.values, marker=marker, linewidth=1.2, label="computed")
    if picture.exact is not None:
        axes.plot(position, picture.exact, color="black", linewidth=0.8, label="exact", zorder=1)
        axes.legend(loc="best" if limits is None else "upper right")
    if limits is not None and limits[0] < limits[1]:
        margin = 0.05 * (limits[1] - limits[0])
        axes.set_ylim(limits[0] - margin, limits[1] + margin)
    axes.set_ylabel(_plain(picture.label))
    return axes


def _draw_image(picture: Picture, scales: Scales) -> Axes:
    x, y = picture.axes
    width, height = (axis.limits[1] - axis.limits[0] for axis in picture.axes)
    inches = min(7.5 / width, 4.8 / height)
    size = max(width * inches, 1.5) + 2.0, max(height * inches, 1.2) + 1.0
    figure = NotebookFigure(figsize=size, layout="compressed")
    axes = figure.add_subplot()
    low, high = scales.values
    norm: Normalize
    colours: Colormap | str
    if picture.schlieren:
        # The square root keeps weak waves visible beside shocks.
        colours, norm = "gray_r", PowerNorm(0.5, 0, high or 1)
    else:
        colours, norm = "viridis", Normalize(low, high)
        if scales.land:
            colours = terrain.COLOURS.get(picture.label, colours)
    image = axes.pcolormesh(
        x.edges, y.edges, picture.values, cmap=colours, norm=norm, rasterized=True
    )
    if picture.land and (scales.land or np.isnan(picture.values).any()):
        terrain.draw_map(axes, picture, picture.land, scales.land or scales.bed)
    if picture.bodies:
        _draw_bodies(axes, picture.bodies)
    sliver = max(width / height, height / width) > _MOST_ELONGATION
    axes.set(ylabel=y.name, ylim=y.limits, aspect="auto" if sliver else "equal")
    figure.colorbar(image, label=_plain(picture.label))
    return axes


def _draw_bodies(axes: Axes, bodies: Bodies) -> None:
    """Over the cut cells, which are coloured whole."""
    solid = Outline.make_compound_path(*(Outline(loop, closed=True) for loop in bodies.loops))
    axes.add_artist(PathPatch(solid, facecolor=_SOLID, linewidth=0, zorder=2.1))
    walls = LineCollection(list(bodies.walls), colors=_WALL, linewidths=0.6, capstyle="round")
    axes.add_collection(walls, autolim=False).set_zorder(2.2)


def _edges_around(centres: Array) -> Array:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _plain(text: str) -> str:
    """A user's name is not a formula."""
    return text.replace("$", r"\$")
