import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import rainwidgets as rw
from rainwidgets.analysis.records.gaps import METHODS
from rainwidgets.compute.rain.fuzzy_idw import OPERATORS
from rainwidgets.compute.records.gap_filling import WEIGHTINGS
from tests.benchmarks.records import RECORDS
from tests.helpers import gauges_at
from tests.shared_data import open_gauges

FEITSUI = rw.datasets.feitsui_synthetic().at("2002")
RECORD = rw.datasets.snowy_range_synthetic()
JANUARY = rw.datasets.snowy_range().at("Jan")


def with_rain(gauges, rain):
    return rw.Gauges(gauges.sites, rain, gauges.crs)


def test_the_feitsui_layout_matches_the_printed_table():
    sites, table = rw.datasets.feitsui_sites(), rw.datasets.paper_table
    assert_allclose(
        cdist(sites[["x", "y"]], sites[["x", "y"]]),
        table("feitsui", "table1_distances_m"),
        atol=0.5,
    )
    assert_allclose(
        cdist(sites[["elevation"]], sites[["elevation"]]),
        table("feitsui", "table1_elevation_differences_m"),
    )


@pytest.mark.parametrize(
    ("operator", "grades"),
    [
        ("min", [1 / 4, 1 / 16]),
        ("max", [1 / 2, 1]),
        ("product", [1 / 8, 1 / 16]),
        ("sum", [3 / 4, 17 / 16]),
        ("root_sum_square", [5**0.5 / 4, 257**0.5 / 16]),
    ],
)
def test_fuzzy_weights_by_hand(operator, grades):
    gauges = gauges_at([(2000, 0), (-4000, 0)], [1, 2], elevation=[120, 100])
    fuzzy = rw.FuzzyIDW(m=2, n=1, operator=operator).fit(gauges)
    assert_allclose(
        fuzzy.weights({"x": 0, "y": 0, "elevation": 100}).squeeze(), np.divide(grades, sum(grades))
    )


@pytest.mark.parametrize("target", ["Shisangu", "Bihu", None])
def test_the_evolutionary_search_matches_a_dense_grid(target):
    found, exponents = rw.FuzzyIDW(target=target).fit(FEITSUI), np.linspace(0, 10, 41)
    grids = [
        rw.FuzzyIDW(m=0, n=0, operator=name, target=target)
        .fit(FEITSUI)
        .error_profile(m=exponents, n=exponents)
        for name in OPERATORS
    ]
    error = rw.cross_validate(found.calibrated(), FEITSUI, holdout=target and [target]).scores[
        "sum_abs_error"
    ]
    assert error == pytest.approx(found.error_profile().iloc[0, 0]) and error <= 1.001 * np.min(
        grids
    )


def test_the_smoothers_width_has_the_least_leave_one_out_error():
    gauges = rw.datasets.synthetic(40, steps=3)
    errors = [
        rw.cross_validate(rw.GaussianSmoother(width), gauges).scores["rmse"]
        for width in np.geomspace(2e3, 1e5, 40)
    ]
    assert rw.cross_validate(rw.GaussianSmoother(), gauges).scores["rmse"] <= min(errors) * 1.0001


@pytest.mark.parametrize("regression", [False, True])
@pytest.mark.parametrize("method", WEIGHTINGS)
def test_the_reports_weights_by_its_own_formulas(method, regression):
    gauges = rw.datasets.synthetic(5, steps=40)
    rain = gauges.rain
    rain.iloc[-1, 0] = np.nan
    own, others = rain.iloc[:-1, 0], rain.iloc[:, 1:]
    lines = [np.polyfit(others[id].iloc[:-1], own, 1, full=True) for id in others]
    residual, distance = (
        np.array([line[1][0] for line in lines]),
        cdist(gauges.xy[:1], gauges.xy[1:])[0],
    )
    covariance = rain.cov().to_numpy()
    weights = {
        "inverse_distance": 1 / distance,
        "inverse_distance_squared": distance**-2,
        "minimum_variance": np.linalg.solve(covariance[1:, 1:], np.ones(4)),
        "r_squared": others.corrwith(own) ** 2,
        "inverse_variance": 1 / residual,
        "inverse_standard_error": residual**-0.5,
        "optim": 1 / others.iloc[:-1].var(),
    }[method]
    values = [
        np.polyval(line[0], value) if regression else value
        for line, value in zip(lines, others.iloc[-1], strict=True)
    ]
    filled = rw.fill_gaps(with_rain(gauges, rain), method, regression=regression)
    assert filled.values[-1, 0] == pytest.approx(np.average(values, weights=weights))


@pytest.mark.parametrize("method", METHODS)
def test_what_every_fill_promises(method):
    rain = FEITSUI.rain.iloc[:120]
    rain = rain.mask(np.random.default_rng(0).random(rain.shape) < 0.25)
    rain.iloc[7] = np.nan
    filled = rw.fill_gaps(with_rain(FEITSUI, rain), method, regression=method in WEIGHTINGS)
    assert filled.rain.where(rain.notna()).equals(with_rain(FEITSUI, rain).rain)
    assert np.array_equal(filled.filled, rain.isna() & filled.rain.notna())
    assert (
        np.nanmin(filled.values) >= 0
        and np.isnan(filled.values).any(axis=1).tolist() == rain.isna().all(axis=1).tolist()
    )
    assert "no usable neighbour" in filled.notes[-1]
    assert rw.fill_gaps(filled.select(filled.ids[::-1])).filled.equals(filled.filled.iloc[:, ::-1])


def test_kriged_fills_equal_kriging():
    assert_allclose(
        rw.fill_gaps(FEITSUI.at("2002-01"), "kriging").values, FEITSUI.at("2002-01").values
    )
    gauges = rw.datasets.synthetic(20, steps=8)
    gappy = with_rain(gauges, gauges.rain.mask(np.eye(8, 20) > 0))
    assert_allclose(rw.fill_gaps(gappy, "kriging").values, rw.fill_gaps(gappy, rw.Kriging()).values)


@pytest.mark.parametrize("name", RECORDS)
def test_the_default_fill_beats_inverse_distance_on_real_records(name):
    table = rw.compare_fills(open_gauges(name), ["auto", "inverse_distance"])[["rmse", "mae"]]
    assert (table.loc["auto", False] < 0.9 * table.loc["inverse_distance", False]).all()


def test_series_statistics_match_statsmodels():
    import statsmodels.api as sm

    filled = rw.fill_gaps(RECORD)
    series, ours = filled.rain["109"], rw.autocorrelation(filled).loc["109"]
    assert_allclose(ours["autocorrelation"], sm.tsa.acf(series, nlags=30)[1:])
    assert_allclose(ours[["ljung_box", "p_value"]], sm.stats.acorr_ljungbox(series, lags=30))
    annual = series["1975":"1987"].groupby(lambda time: time.year).mean()
    line = sm.OLS(annual.to_numpy(), sm.add_constant(annual.index.to_numpy())).fit()
    assert_allclose(
        rw.annual_trend(filled).loc["109", ["slope", "p_value"]], [line.params[1], line.pvalues[1]]
    )


def test_absent_rows_are_gaps_in_time():
    rain = RECORD.rain
    rain.iloc[20:27] = np.nan
    assert_allclose(
        rw.autocorrelation(with_rain(RECORD, rain.dropna(how="all"))),
        rw.autocorrelation(with_rain(RECORD, rain)),
    )


def test_fourier_coefficients_match_the_report():
    model = rw.datasets.snowy_range_kriging()
    statistics = {"mean": model.means, "sd": model.deviations, "count": 12}
    printed = rw.datasets.paper_table("snowy_range", "tables_iii4_iii5_fourier_in").set_index(
        "frequency", append=True
    )
    ours = rw.seasonality(statistics, first_month=6, test="paper")
    assert_allclose(ours.loc[printed.index, ["alpha", "beta"]] / 25.4, printed, atol=0.015)
    assert ours.loc["101", "significant"].tolist() == [
        False,
        False,
        True,
        False,
        False,
        True,
    ]  # as starred


def test_the_seasonality_test_finds_a_cycle_and_keeps_its_level():
    times = pd.date_range("1950-01", periods=480, freq="MS")
    rain = (
        np.random.default_rng(0).normal(80, 10, (480, 400))
        + 6 * np.cos(np.pi * times.month.to_numpy() / 3)[:, None]
    )
    gauges = rw.Gauges(pd.DataFrame({"x": range(400), "y": 0}), pd.DataFrame(rain, times))
    share = rw.seasonality(gauges)["significant"].groupby("frequency").mean()
    assert share[2] == 1 and share.drop(2).between(0.02, 0.09).all()
    assert_allclose(rw.standardise(gauges).groupby(times.month).agg("std"), 1)
    assert (
        rw.standardise(gauges, mean="fourier").groupby(times.month).mean().mean(axis=1).abs().max()
        < 0.03
    )


def test_a_record_gives_its_correlation():
    truth = rw.Variogram("exponential", psill=80, range=40_000, nugget=20)
    gauges = rw.datasets.synthetic(25, steps=600, variogram=truth)
    assert_allclose(
        rw.NonstationaryKriging().fit(gauges).correlation_([5e3, 2e4, 6e4]),
        truth([5e3, 2e4, 6e4]) / 100,
        atol=0.03,
    )
    pair = rw.correlation_by_distance(gauges).iloc[0]
    assert pair["correlation"] == pytest.approx(gauges.rain["G1"].corr(gauges.rain["G2"]))


@pytest.mark.parametrize("model", [1, 2])
@pytest.mark.parametrize("target", [0, 11, 29])
def test_nonstationary_kriging_matches_a_general_optimiser(model, target):
    kriging = rw.datasets.snowy_range_kriging(model=model).fit(JANUARY)
    point = rw.datasets.snowy_range_targets().iloc[[target]]
    mean, spread = (
        kriging.means.loc["Jan"].to_numpy() / 25.4,
        kriging.deviations.loc["Jan"].to_numpy() / 25.4,
    )
    miles = cdist(JANUARY.xy, point)[:, 0] / 1609.344
    among = 0.928 - 0.0263 * cdist(JANUARY.xy, JANUARY.xy) / 1609.344 + 0.072 * np.eye(21)
    start = 1 / miles / (1 / miles).sum()

    def error(w):
        own = (start if model == 1 else w) @ spread**2
        return (
            (w * spread) @ among @ (w * spread)
            + own
            - 2 * own**0.5 * (w * spread) @ (0.928 - 0.0263 * miles)
        )

    unbiased = {"type": "eq", "fun": lambda w: [w.sum() - 1, (w - start) @ mean]}
    best = minimize(
        error,
        start,
        bounds=[(0, 1)] * 21,
        constraints=unbiased,
        tol=1e-12,
        options={"maxiter": 500},
    )
    assert kriging.predict(point)["variance"].item() / 25.4**2 == pytest.approx(best.fun, rel=1e-5)
    assert kriging.weights(point).min() >= 0


def test_a_target_with_no_solution_is_reported():
    rain = JANUARY.rain
    rain[["101", "106", "127", "102"]] = np.nan  # the driest
    with pytest.warns(rw.RainWarning, match="1 estimate missing. There is no solution"):
        result = (
            rw.datasets.snowy_range_kriging()
            .fit(with_rain(JANUARY, rain))
            .predict(JANUARY.sites.loc[["101", "121"]])
        )
    assert result["rain"].isnull().values.tolist() == [[True, False]]


def test_nonstationary_kriging_of_awkward_records():
    rain = RECORD.rain.iloc[:48]
    rain.iloc[3], rain.iloc[4], rain["103-1"] = 0, np.nan, 5.0
    result = (
        rw.NonstationaryKriging(model=2)
        .fit(with_rain(RECORD, rain))
        .predict(RECORD.sites.loc[["122"]])["rain"]
    )
    assert result[3] == 0 and result[4].isnull() and result.count() == 47
    with pytest.raises(ValueError, match="No gauge has a mean and a deviation"):
        rw.NonstationaryKriging().fit(JANUARY)
