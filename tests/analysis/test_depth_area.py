"""Depth-area-duration tables against storms whose answer is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainwidgets as rw
from tests.helpers import dated, showers

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
AXIS, HOURS = (
    np.arange(-40_000, 40_001, 500.0),
    pd.date_range("2024-05-01 01:00", periods=4, freq="h"),
)


def bell(peaks=(10, 30, 20, 5)):
    """A round storm with a standard deviation of 10 km, and these depths at its centre."""
    shape = np.exp(-(AXIS**2 + AXIS[:, None] ** 2) / 2e8)
    return xr.DataArray(np.multiply.outer(peaks, shape), {"time": HOURS, "y": AXIS, "x": AXIS})


def test_a_round_storm_follows_its_formula():
    areas = np.array([10, 100, 1000])
    table = rw.depth_area(bell(), areas=areas)
    scaled = areas / (2 * np.pi * 100)
    expected = np.outer(-np.expm1(-scaled) / scaled, [30, 50, 60, 65])
    assert table.columns.tolist() == ["1h", "2h", "3h", "4h"]
    assert table.to_numpy() == pytest.approx(expected, rel=1e-3)


def test_by_default_it_runs_from_one_cell_to_the_whole_map():
    table = rw.depth_area(field := bell().where(bell()["x"] > 0))
    assert table.index[[0, -1]].tolist() == [0.25, 0.25 * 80 * 161]
    total = field.sum("time", skipna=False)
    assert table["4h"].iloc[[0, -1]].tolist() == pytest.approx(
        [total.max().item(), total.mean().item()]
    )


def test_a_moving_storm_is_not_summed_with_itself():
    field = xr.zeros_like(bell())
    field[0, :20, :20], field[2, -20:, -20:] = 10, 10
    table = rw.depth_area(field, ["1h", "3h"], areas=[100, 200])
    assert table.to_numpy().tolist() == [[10, 10], [5, 10]]


def test_units_of_the_axes_and_their_order():
    expected = rw.depth_area(bell(), areas=[50, 500])
    in_km = bell().assign_coords({axis: (axis, AXIS / 1000, {"units": "km"}) for axis in "xy"})
    lonlat = bell().rename(x="lon", y="lat")
    lonlat = lonlat.assign_coords(lat=60 + AXIS / 111_195, lon=10 + 2 * AXIS / 111_195)
    # Web Mercator doubles lengths at 60 degrees north.
    stretched = (
        bell().assign_coords(x=2 * AXIS, y=8_399_738 + 2 * AXIS).assign_attrs(crs="EPSG:3857")
    )
    for field in in_km, lonlat, stretched, bell()[::-1, ::-1].transpose("x", "time", "y"):
        found = rw.depth_area(field, areas=[50, 500])
        assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=2e-3)


def test_members_give_their_mean_and_spread():
    members = xr.DataArray(np.linspace(0.5, 1.5, 21), dims="member") * bell()
    table, one = rw.depth_area(members, "2h", quantiles=[0.1, 0.9]), rw.depth_area(bell(), "2h")
    for name, factor in {"mean": 1, "quantile_0.1": 0.6, "quantile_0.9": 1.4}.items():
        assert table.loc[name].to_numpy() == pytest.approx(factor * one.to_numpy())


def test_the_packages_own_maps():
    gauges = dated(pd.date_range("2024-05-01", periods=3), 1 + showers(3, 12, seed=1), count=12)
    grid = rw.IDW().fit(gauges).grid(2000)
    table = rw.depth_area(grid)
    assert table.columns.tolist() == ["1D", "2D", "3D"] and table.attrs["method"] == "IDW"
    one_day = rw.depth_area(grid.isel(time=0))
    assert one_day["1D"].iloc[0] == pytest.approx(grid["rain"][0].max())
    for total in grid["rain"].sum("time"), rw.IDW().fit(gauges).grid(2000, step="total"):
        assert rw.depth_area(total).to_numpy()[:, 0] == pytest.approx(table["3D"].to_numpy())


def test_gaps_are_not_taken_for_dry():
    field = bell()
    field[1, :5] = np.nan
    with pytest.warns(rw.RainWarning, match="Left out 805 cells"):
        rw.depth_area(field)
    with pytest.warns(rw.RainWarning, match="lack 1 step"):
        table = rw.depth_area(bell()[[0, 1, 3]], areas=0.25)
    assert table.to_numpy().tolist() == [[30, 40, 40, 45]]
    field[2] = np.nan
    with pytest.raises(ValueError, match="No cell has rain for every step"):
        rw.depth_area(field)


@pytest.mark.parametrize(
    ("field", "options", "words"),
    [
        (bell(), {"durations": "30min"}, "shorter than the record's step"),
        (bell(), {"durations": "1D"}, "cover '4h'"),
        (bell(), {"areas": [1e6]}, "in km²"),
        (bell(), {"quantiles": 0.5}, "for ensemble members"),
        (bell().assign_attrs(units="mm/h"), {}, "rain in mm"),
        (bell().expand_dims("level"), {}, "no dimension 'level'"),
        (bell()[[0, 1, 1, 2]], {}, "a step twice"),
        (bell().where(bell()["x"] > 0, -999), {}, "-999 mm"),
        (bell().assign_coords(x=AXIS / 1000, y=AXIS / 1000), {}, "too little for metres"),
        (bell().isel(x=0), {}, "coordinates x and y"),
        (bell().sum("time"), {"durations": "1h"}, "dated steps"),
        (rw.datasets.shimen(), {}, "grid"),
    ],
)
def test_refusals(field, options, words):
    with pytest.raises(ValueError, match=words):
        rw.depth_area(field, **options)
