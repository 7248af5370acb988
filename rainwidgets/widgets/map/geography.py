"""Convert positions, views and fields between the gauges' coordinates and a web map."""

from typing import Any

import numpy as np
import shapely
import xarray as xr
from pyproj import CRS
from scipy import ndimage, sparse

from ...analysis.data.geo.projection import LONLAT, transform
from ...analysis.data.geo.rasters import sample_raster
from ...analysis.data.geo.regions import Polygon
from ...compute.arrays import Floats
from ...plot.svg.shapes import raster

PIXELS = 280  # along a picture's longer side; more are sharper, but slower to make and to send
MESH = 32  # intervals along each side of the mesh that is projected exactly
EQUATOR = 40_075_016.686  # its length in metres, in Web Mercator


class Geography:
    """Places the gauges' plane on the globe. A plane without a CRS is put on the equator."""

    def __init__(self, xy: Floats, crs: CRS | None) -> None:
        self.crs, centre = crs, xy.mean(axis=0)
        self.plane = crs or CRS.from_proj4(
            f"+proj=eqc +datum=WGS84 +x_0={centre[0]} +y_0={centre[1]}"
        )
        self.meridian = transform(centre, self.plane, LONLAT)[0]
        self._pixels: tuple[Any, ...] = ()
        self._weights: tuple[Any, ...] = ()

    def lonlat(self, xy: Any) -> Floats:
        lonlat = transform(xy, self.plane, LONLAT)
        # Longitudes stay within 180° of the centre, so that they do not jump at the date line.
        lonlat[..., 0] = (lonlat[..., 0] - self.meridian + 180) % 360 - 180 + self.meridian
        return lonlat.round(7)

    def location(self, xy: Any) -> list[float]:
        """Latitude and longitude, in Leaflet's order."""
        return self.lonlat(xy)[::-1].tolist()

    def xy(self, location: Any) -> tuple[float, float]:
        x, y = transform(np.array(location[::-1]), LONLAT, self.plane).round(1).tolist()
        return x, y

    def feature(self, geometry: Any, style: dict[str, Any]) -> dict[str, Any]:
        """A geometry as a GeoJSON feature with a Leaflet style."""
        placed = shapely.transform(geometry, self.lonlat).__geo_interface__
        return {"type": "Feature", "geometry": placed, "properties": {"style": style}}

    @staticmethod
    def metres_per_pixel(location: Any, zoom: float) -> float:
        return EQUATOR * np.cos(np.radians(location[0])) / 256 / 2**zoom

    def view(self, region: Polygon, size: Floats) -> tuple[list[float], float]:
        """The centre and the zoom at which a region fills a width and a height in pixels."""
        low, high = np.reshape(region.bounds, (2, 2))
        centre = self.location((low + high) / 2)
        zoom = np.log2(self.metres_per_pixel(centre, 0) * (size / np.maximum(high - low, 1)).min())
        return centre, float(np.clip(np.floor(4 * zoom) / 4, 1, 20))

    def picture(
        self,
        field: xr.DataArray,
        region: Polygon,
        colours: tuple[str, ...],
        limits: tuple[float, float],
        *,
        smooth: bool,
    ) -> tuple[str, Any]:
        """Draw a field within a region in Web Mercator. Returns a PNG's URL and its bounds."""
        xy, inside, bounds = self._mercator_pixels(region)
        if smooth and min(field.shape) > 1:
            values = self._interpolated(field, xy, region)
        else:
            values = sample_raster(field, xy, self.crs)
        pixels = np.full(inside.shape, np.nan)
        pixels[inside] = values
        return raster(pixels, colours, limits), bounds

    def _interpolated(self, field: xr.DataArray, xy: Floats, region: Polygon) -> Floats:
        """A field's values at the region's pixels. The weights serve every field on these cells."""
        x, y = field["x"].to_numpy(), field["y"].to_numpy()
        if self._weights[:3] != (key := (id(xy), x.tobytes(), y.tobytes())):
            self._weights = *key, xy, _bilinear_weights(x, y, xy, region)
        return self._weights[-1] @ field.to_numpy().ravel()

    def _mercator_pixels(self, region: Polygon) -> tuple[Floats, Any, Any]:
        """The x, y of a picture's pixels in the region, their mask, and the picture's bounds."""
        if not self._pixels or self._pixels[0] is not region:
            corners = self.lonlat(shapely.get_coordinates(region))
            (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
            top, bottom = np.arcsinh(np.tan(np.radians([north, south])))
            sides = np.array([top - bottom, np.radians(east - west)])
            rows, columns = np.maximum(PIXELS * sides / sides.max(), 2).astype(int)
            # Projecting a coarse mesh is enough, as the plane bends very little between its points.
            lat = np.degrees(np.arctan(np.sinh(np.linspace(top, bottom, MESH + 1))))
            lon = np.linspace(west, east, MESH + 1)
            mesh = transform(np.stack(np.meshgrid(lon, lat), axis=-1), LONLAT, self.plane)
            at = np.meshgrid(
                *((np.arange(count) + 0.5) * MESH / count for count in (rows, columns)),
                indexing="ij",
            )
            xy = np.stack(
                [ndimage.map_coordinates(mesh[..., axis], at, order=1) for axis in (0, 1)], axis=-1
            )
            shapely.prepare(region)
            inside = shapely.intersects_xy(region, xy[..., 0], xy[..., 1])
            self._pixels = region, xy[inside], inside, ((south, west), (north, east))
        return self._pixels[1:]


def web_pixels(lonlat: Any, zoom: float) -> Floats:
    """Web Mercator's x and y in pixels, a row for each place."""
    lon, lat = np.radians(np.reshape(lonlat, (-1, 2)).T)
    return np.column_stack([lon, -np.arcsinh(np.tan(lat))]) * 128 * 2**zoom / np.pi


def _bilinear_weights(x: Floats, y: Floats, xy: Floats, region: Polygon) -> sparse.csr_array:
    """The weight of each cell of a grid at each of the points."""
    # Cells just outside the region take their neighbour's value, so that the edge is not ragged.
    outside = ~shapely.intersects_xy(region, *np.meshgrid(x, y))
    nearest = ndimage.distance_transform_edt(outside, return_distances=False, return_indices=True)
    cells = np.ravel_multi_index(tuple(nearest), outside.shape)
    at = np.array([(xy[:, 1] - y[0]) / (y[1] - y[0]), (xy[:, 0] - x[0]) / (x[1] - x[0])])
    last = np.array(outside.shape)[:, None] - 1
    first = np.clip(at.astype(int), 0, last - 1)
    share = np.clip(at - first, 0, 1)
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])[..., None]
    weights = np.where(corners, share, 1 - share).prod(axis=1)
    rows, columns = np.moveaxis(first + corners, 1, 0)
    parts = weights.T.ravel(), cells[rows, columns].T.ravel(), 4 * np.arange(len(xy) + 1)
    return sparse.csr_array(parts, shape=(len(xy), outside.size))
