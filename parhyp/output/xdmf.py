"""The XDMF file that lets ParaView read the cell averages in an output file."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from parhyp.output import schema
from parhyp.output.files import replacing
from parhyp.output.frame import Run

_HEAD = """<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="2.0"><Domain>
<Grid Name="frames" GridType="Collection" CollectionType="Temporal">
"""
_FOOT = "</Grid>\n</Domain></Xdmf>\n"


def xdmf_path(data: Path) -> Path:
    return data.with_suffix(".xdmf") if data.suffix == ".h5" else Path(f"{data}.xdmf")


class Index:
    """Lists the frames of the HDF5 file `data`, in order of time."""

    def __init__(self, data: Path, run: Run, entries: list[schema.Entry]) -> None:
        self._data, self._run = data, run
        self._grids: list[str] = []
        self._latest = -math.inf
        for index, entry in enumerate(entries):
            self.add(index, entry)

    def add(self, index: int, entry: schema.Entry) -> None:
        if entry.moment.time > self._latest:
            self._latest = entry.moment.time
            self._grids.append(tostring(self._grid(index, entry), encoding="unicode") + "\n")

    def save(self) -> None:
        with replacing(xdmf_path(self._data)) as scratch:
            text = _HEAD + "".join(self._grids) + _FOOT
            scratch.write_text(text, encoding="utf-8", errors="surrogateescape")

    def _grid(self, index: int, entry: schema.Entry) -> Element:
        mesh, cells = self._run.mesh, self._run.layout[0]
        # A 3D mesh of no thickness, because readers put a 2D one in the y-z plane.
        points = [n + 1 for n in mesh.cells] + [1] * (3 - mesh.ndim)
        grid = Element("Grid", Name="cells", GridType="Uniform")
        SubElement(grid, "Time", Value=repr(float(entry.moment.time)))
        SubElement(grid, "Topology", TopologyType="3DRectMesh", Dimensions=_words(points[::-1]))
        geometry = SubElement(grid, "Geometry", GeometryType="VXVYVZ")
        for axis, count in enumerate(points):
            self._item(geometry, [count], 8, schema.edges_key(axis) if axis < mesh.ndim else None)
        shape = [max(count - 1, 1) for count in reversed(points)]
        for name in entry.variables:
            attribute = SubElement(grid, "Attribute", Name=name, Center="Cell")
            key = f"{schema.frame_key(index)}/{schema.field_key(cells, name)}"
            self._item(attribute, shape, entry.precision, key)
        return grid

    def _item(self, parent: Element, shape: list[int], precision: int, key: str | None) -> None:
        """A dataset of the HDF5 file or, with no key, the number 0."""
        item = SubElement(
            parent,
            "DataItem",
            Dimensions=_words(shape),
            NumberType="Float",
            Precision=str(precision),
            Format="HDF" if key else "XML",
        )
        item.text = f"{self._data.name}:/{key}" if key else "0"


def _words(numbers: list[int]) -> str:
    return " ".join(map(str, numbers))
