"""Values at coordinates of their own, as in an `xarray.DataArray`, and the files that hold them.

Neither xarray nor rasterio is imported until a file is opened.
"""

from parhyp.rasters.files import raster
from parhyp.rasters.labels import is_labelled, is_raster, without_labels
from parhyp.rasters.resampling import Raster

__all__ = ["Raster", "is_labelled", "is_raster", "raster", "without_labels"]
