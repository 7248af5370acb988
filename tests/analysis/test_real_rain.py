"""What real records do to an interpolator: each gets the right answer or a clear message."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import VARIOGRAM, gauges_at

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")

NO_NUGGET = rw.Variogram("spherical", psill=100, range=30_000)
METHODS = {
    "default": rw.Kriging,
    "each step": lambda: rw.Kriging(pooled=False),
    "given": lambda: rw.Kriging(VARIOGRAM),
    "no nugget": lambda: rw.Kriging(NO_NUGGET),
    "neighbours": lambda: rw.Kriging(NO_NUGGET, neighbors=4),
    "nonnegative": lambda: rw.Kriging(NO_NUGGET, nonnegative=True),
    "rain": rw.RainKriging,
    "rain, no nugget": lambda: rw.RainKriging(NO_NUGGET),
    "idw": rw.IDW,
    "thiessen": rw.Thiessen,
    "mean": rw.ArithmeticMean,
    "smoother": lambda: rw.GaussianSmoother(),
    "fuzzy": lambda: rw.FuzzyIDW(m=2, n=1, operator="product"),
}
XY = np.array([(0, 0), (9, 1), (2, 8), (11, 10), (5, 4), (14, 3), (6, 13)]) * 1000.0
RAIN = np.array([10.0, 14, 12, 20, 13, 18, 15])
TARGETS = [(3000, 3000), (10_000, 6000)]
AXIS = np.arange(-20e3, 40e3, 1000)
FLAT = xr.DataArray(np.zeros((60, 60)), {"y": AXIS, "x": AXIS})


@pytest.fixture(params=METHODS)
def fit(request):
    return lambda xy, rain: METHODS[request.param]().fit(gauges_at(xy, rain).attach(dem=FLAT))


@pytest.mark.parametrize("gap", [0, 0.001])
def test_close_gauges_with_different_rain(fit, gap):
    fitted = fit([*XY, XY[4] + (gap, 0)], [*RAIN, 19])
    rain = fitted.grid(500)["rain"]
    assert 7 < rain.min(skipna=False) <= rain.max() < 23
    assert rw.cross_validate(fitted, fitted.gauges_).table["predicted"].between(7, 23).all()


def test_all_gauges_on_one_spot_give_their_mean(fit):
    assert_allclose(fit([(5, 5)] * 3, [1, 2, 9]).predict([*TARGETS, (5, 5)])["rain"], 4, rtol=1e-6)


def test_one_gauge(fit):
    fitted = fit(XY[:1], [7])
    assert_allclose(fitted.grid()["rain"], 7)
    with pytest.raises(ValueError, match="at least two gauges"):
        rw.cross_validate(fitted, fitted.gauges_)


def test_two_gauges(fit):
    fitted = fit([(0, 0), (2000, 0)], [4, 8])
    assert fitted.predict([(1000, 700)])["rain"].item() == pytest.approx(6, abs=0.05)
    assert_allclose(rw.cross_validate(fitted, fitted.gauges_).table["predicted"], [8, 4])


def test_dry_constant_and_missing_steps(fit):
    gap = np.where(np.arange(7) == 1, np.nan, RAIN)
    fitted = fit(XY, [RAIN, RAIN * 0, RAIN * 0 + 2.5, RAIN * np.nan, gap, [3] + [np.nan] * 6])
    for rain in fitted.predict(TARGETS)["rain"].values, fitted.areal((0, 0, 9e3, 9e3))["rain"]:
        assert_allclose(rain[1], 0)
        assert_allclose(rain[2], 2.5)
        assert np.isnan(rain[3]).all()
        assert np.all((rain[4] > 10) & (rain[4] <= 20))
        assert_allclose(rain[5], 3)
    assert not fitted.weights(TARGETS).isel(time=4, id=1).any()


@pytest.mark.parametrize("value", [0, 4.2, np.nan])
def test_a_record_that_never_varies(fit, value):
    assert_allclose(fit(XY, np.full(7, value)).predict(TARGETS)["rain"], value)


def test_integer_coordinates(fit):
    assert_allclose(*(fit(xy, RAIN).predict(TARGETS)["rain"] for xy in (XY.astype("int16"), XY)))


@pytest.mark.parametrize("name", [*METHODS, "trend"])
def test_coordinates_in_the_millions(name):
    results = []
    for shift in (0, 7e6):
        dem = FLAT.assign_coords(x=AXIS + shift, y=AXIS + shift)
        method = METHODS.get(name, lambda: rw.Kriging(VARIOGRAM, drift="linear"))()
        result = method.fit(gauges_at(XY + shift, RAIN).attach(dem=dem)).predict(
            np.add(TARGETS, shift)
        )
        results.append(result.to_dataarray())
    assert_allclose(*results, rtol=1e-6)


def test_a_target_on_a_gauge(fit):
    fitted = fit(XY, RAIN)
    result = fitted.predict(XY)
    assert result["rain"].notnull().all() and not (result["variance"] < 0).any()
    if isinstance(fitted, rw.Kriging | rw.RainKriging | rw.IDW | rw.Thiessen):
        assert_allclose(result["rain"][0], RAIN)


def test_gauges_on_a_line_cannot_give_a_linear_drift():
    line = gauges_at([(1000.1 * i, 2000.7 * i) for i in range(7)], RAIN)
    with pytest.raises(ValueError, match="lie on one line"):
        rw.Kriging(VARIOGRAM, drift="linear").fit(line)


@pytest.mark.parametrize("neighbors", [None, 3])
def test_one_step_on_a_line_does_not_stop_the_series(neighbors):
    xy = [(0, 0), (1000, 0), (2000, 0), (3000, 0), (1500, 900)]
    gauges = gauges_at(xy, [[1, 2, 3, 4, 5], [1, 2, 3, 4, np.nan]])
    with pytest.warns(rw.RainWarning, match="Left 1 estimate missing"):
        kriging = rw.Kriging(VARIOGRAM, drift="linear", neighbors=neighbors).fit(gauges)
        rain = kriging.predict([(1400, 500)])["rain"]
    assert rain.isnull().values.ravel().tolist() == [False, True]


@pytest.mark.parametrize("neighbors", [None, 5])
@pytest.mark.parametrize("gap", [0.001, 1, 50, 400])
def test_a_gaussian_model_without_nugget_gives_no_wild_map(gap, neighbors):
    gauges = gauges_at([*XY, XY[4] + (gap, 0)], [*RAIN, 19])
    smooth = rw.Variogram("gaussian", psill=30, range=9000)
    with pytest.warns(rw.RainWarning, match="nugget was raised") as caught:
        rain = rw.Kriging(smooth, clip=False, neighbors=neighbors).fit(gauges).grid(200)["rain"]
    assert len(caught) == 1 and 6 < rain.min() < rain.max() < 24


@pytest.mark.parametrize("gap", [0.001, 1, 50, 400])
def test_nor_does_it_in_rain_kriging(gap):
    gauges = gauges_at([*XY, XY[4] + (gap, 0)], [*RAIN, 19])
    with pytest.warns(rw.RainWarning, match="nugget was raised") as caught:
        fitted = rw.RainKriging(rw.Variogram("gaussian", psill=30, range=9000)).fit(gauges)
    assert (
        len(caught) == 1
        and 6 < fitted.grid(200)["rain"].min() < fitted.grid(200)["rain"].max() < 24
    )
    assert fitted.simulate(spacing=200, members=20).mean(skipna=False) == pytest.approx(
        fitted.grid(200)["rain"].mean().item(), rel=0.15
    )


@pytest.mark.parametrize(
    ("xy", "rain"),
    [
        ([(5, 5)] * 3, [1, 2, 9]),
        (XY[:2], [4, 8]),
        (XY, 0 * RAIN),
        (XY, [RAIN, 0 * RAIN, RAIN * np.nan, [3] + [np.nan] * 6]),
        ([*XY, XY[4]], [*RAIN, 19]),
    ],
)
def test_awkward_networks_have_members_and_chances(xy, rain):
    fitted = rw.RainKriging().fit(gauges_at(xy, rain))
    found, members = fitted.predict(TARGETS, above=0), fitted.simulate(TARGETS, members=2000)
    assert (found["variance"] > 0).sum() == found["rain"].count()
    assert_allclose(members.mean("member", skipna=False), found["rain"], rtol=0.1, atol=0.05)
    assert_allclose((members > 0).mean("member"), found["probability"][0].fillna(0), atol=0.03)


@pytest.mark.parametrize("variogram", [None, "spherical"])
@pytest.mark.parametrize("kind", [rw.Kriging, rw.RainKriging])
def test_noise_is_reported_as_without_structure(kind, variogram):
    xy = np.stack(np.meshgrid(range(12), range(12)), -1).reshape(-1, 2) * 1000
    noise = np.random.default_rng(1).uniform(5, 15, (10, 144))
    with pytest.warns(rw.RainWarning, match="no spatial structure"):
        kind(variogram).fit(gauges_at(xy, noise))


@pytest.mark.parametrize("model", ["periodic", "linear_with_sill"])
@pytest.mark.parametrize("kind", [rw.Kriging, rw.RainKriging])
def test_a_model_not_valid_in_the_plane_warns(kind, model):
    with pytest.warns(rw.RainWarning, match="not valid in two dimensions"):
        kriging = kind(rw.Variogram(model, psill=100, range=30_000))
        result = kriging.fit(rw.datasets.synthetic(80)).grid()
    assert np.isfinite(result.to_dataarray()).all()


@pytest.mark.parametrize(
    "method", [rw.IDW(radius=2000), rw.Kriging(VARIOGRAM, radius=2000)], ids=str
)
def test_no_neighbour_in_range(method):
    with pytest.warns(rw.RainWarning, match="Left 1 estimate missing.*radius"):
        rain = method.fit(gauges_at(XY, RAIN)).predict([(100, 100), (9e4, 9e4)])["rain"]
    assert_allclose(rain[0], [10, np.nan])


def test_negative_estimates_are_raised_and_counted():
    gauges = gauges_at(XY, [0, 0, 0, 0, 30, 0, 0])
    raw = rw.Kriging(NO_NUGGET, clip=False).fit(gauges).grid(500)
    clipped = rw.Kriging(NO_NUGGET).fit(gauges).grid(500)
    assert clipped.attrs["clipped"] == (raw["rain"] < 0).sum() > 0
    assert_allclose(clipped["rain"], raw["rain"].clip(min=0))


@pytest.mark.parametrize("spacing", [0.1, 1e-9])
def test_too_large_a_grid_is_refused(fit, spacing):
    with pytest.raises(ValueError, match=r"cells.* GB .*larger spacing"):
        fit(XY, RAIN).grid(spacing)


def test_too_large_a_network_is_refused():
    rng = np.random.default_rng(0)
    gauges = gauges_at(rng.uniform(0, 1e6, (40_000, 2)), rng.uniform(0, 9, 40_000))
    with pytest.raises(ValueError, match=r"40,000 gauges.* GB .*neighbors=32"):
        rw.Kriging().fit(gauges)
