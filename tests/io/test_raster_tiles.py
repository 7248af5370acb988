"""Several rasters as the tiles of one map. The terrain is made up."""

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose

import rainwidgets as rw

HEIGHTS = np.random.default_rng(0).uniform(200, 900, (12, 16))


def tile(path, rows=slice(0, 12), columns=slice(0, 16), crs="EPSG:32632", heights=HEIGHTS, side=30):
    values = heights[rows, columns]
    corner = rasterio.Affine(side, 0, 6e5 + side * columns.start, 0, -side, 5e6 - side * rows.start)
    size = {"height": len(values), "width": values.shape[1], "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=corner, **size) as file:
        file.write(values, 1)
    return path


def test_tiles_that_touch_overlap_or_leave_a_corner_give_the_whole_map(tmp_path):
    whole = rw.read_raster(tile(tmp_path / "whole.tiff")).sortby("y")
    pieces = [(0, 6, 0, 9), (0, 6, 8, 16), (6, 12, 0, 8)]
    paths = [
        tile(tmp_path / f"{at}.tif", slice(*piece[:2]), slice(*piece[2:]))
        for at, piece in enumerate(pieces)
    ]
    whole[:6, 8:] = np.nan
    for source in (paths, paths[::-1], tmp_path / "*.tif"):
        joined = rw.read_raster(source)
        assert_allclose(joined, whole)
        assert_allclose([*joined.x, *joined.y], [*whole.x, *whole.y])


def test_a_coarser_tile_is_repeated_on_the_finer_cells(tmp_path):
    fine = tile(tmp_path / "fine.tif", columns=slice(0, 8))
    coarse = tile(tmp_path / "coarse.tif", slice(0, 6), slice(4, 8), side=60)
    joined = rw.read_raster([coarse, fine]).sortby("y", ascending=False)
    assert_allclose(joined[:, :8], HEIGHTS[:, :8])
    assert_allclose(joined[:, 8:14], HEIGHTS[:6, 4:7].repeat(2, 0).repeat(2, 1))


@pytest.mark.parametrize(
    ("other", "cause"),
    [({"crs": "EPSG:32633"}, "their CRS"), ({"heights": HEIGHTS / 40}, "disagree")],
)
def test_maps_of_different_things_are_refused(tmp_path, other, cause):
    with pytest.raises(ValueError, match=cause):
        rw.read_raster([tile(tmp_path / "a.tif"), tile(tmp_path / "b.tif", **other)])


def test_a_damaged_tile_is_not_passed_over(tmp_path):
    (tmp_path / "b.tif").write_bytes(b"II*\0broken")
    with pytest.raises(ValueError, match="b.tif cannot be opened"):
        rw.read_raster([tile(tmp_path / "a.tif"), tmp_path / "b.tif"])
