"""Type aliases for what users pass, which keep signatures short in editors and in ``help``."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import IO, Any, Protocol, TypeAlias

import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray
from typing_extensions import TypeAliasType


class HasWkt(Protocol):  # a CRS of pyproj, rasterio or cartopy
    def to_wkt(self) -> str: ...


class HasGeometry(Protocol):  # a GeoDataFrame, or a feature of a GIS library
    @property
    def __geo_interface__(self) -> Any: ...


class HasSites(Protocol):  # Gauges
    @property
    def sites(self) -> pd.DataFrame: ...
    def __len__(self) -> int: ...


Coordinates = Sequence[float] | Sequence[Sequence[float] | NDArray[Any]] | NDArray[Any]
Shape: TypeAlias = shapely.Geometry | HasGeometry | Mapping[Any, Any] | Coordinates

CRSLike = TypeAliasType("CRSLike", str | int | tuple[str, str | int] | dict[str, Any] | HasWkt)
"""A coordinate system: ``"EPSG:3826"``, its number, WKT, a PROJ string or a CRS object."""
Region = TypeAliasType("Region", Shape | Sequence[Shape])
"""A polygon, ``(xmin, ymin, xmax, ymax)``, vertices, GeoJSON, a GeoDataFrame, or several such."""
Points = TypeAliasType("Points", pd.DataFrame | pd.Series | dict[str, Any] | HasSites | Coordinates)
"""A table with ``x, y`` or ``lon, lat``, a GeoDataFrame, gauges, or (x, y) pairs."""
Raster = TypeAliasType("Raster", xr.DataArray | xr.Dataset)
Covariates = TypeAliasType("Covariates", xr.DataArray | Mapping[Any, xr.DataArray])
"""A raster, or rasters by the name of the sites' column that each one maps."""
Numbers = TypeAliasType("Numbers", float | Sequence[float] | NDArray[Any])
"""One number, or several."""
FilePath = TypeAliasType("FilePath", str | PathLike[str])
Source = TypeAliasType("Source", FilePath | IO[Any] | pd.DataFrame | xr.Dataset)
"""Something to read: a path, an open file, a DataFrame or a Dataset."""
Sources = TypeAliasType("Sources", Source | Iterable[Source] | Mapping[Any, Source])
"""A source; or a list, a folder, a pattern or a zip of them; or one for each gauge, by id."""
