"""The functions in the case studies' cells agree with the package's versions."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.studies import design_rain
from tests.notebooks import method_of

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


@pytest.mark.parametrize("bins", [5, 10])
def test_shimens_blend_and_its_rivals(bins):
    cells, gauges = method_of("shimen"), rw.datasets.shimen()
    for storm in gauges.times[::3]:
        empirical = rw.empirical_variogram(gauges.at(storm), bins=bins)
        packaged = rw.fit_variogram(empirical, "weighted", nugget=False)
        models = cells.fit_models(empirical)
        assert_allclose(cells.weights(cells.misfits(models, empirical)), packaged.fits["weight"])
        assert_allclose(cells.blend(empirical)(empirical.edges), packaged(empirical.edges))
        scores = pd.DataFrame(
            {
                m: rw.cross_validate(rw.Kriging(v), gauges.at(storm)).scores
                for m, v in models.items()
            }
        )
        rivals = cells.candidates(gauges.at(storm), bins)
        assert rivals["best by SKAE"] == models[scores.loc["skae"].abs().idxmin()]
        assert rivals["best by SKV"] == models[(scores.loc["skv"] - 1).abs().idxmin()]


def feitsui_with_gaps():
    year = rw.datasets.feitsui_synthetic(seed=4).at("2002")
    gaps = np.random.default_rng(0).random(year.values.shape) < 0.1
    return rw.Gauges(year.sites, year.rain.mask(gaps))


def test_feitsuis_weights_and_relative_error():
    cells, year = method_of("feitsui"), feitsui_with_gaps()
    for target, operator in zip(year.ids, cells.OPERATORS, strict=False):
        near = cells.Neighbourhood(year, target, 2002)
        shares = cells.weights(
            near.distance, near.height_differences(year.sites["elevation"]), 3, 0.5, operator
        )
        packaged = rw.FuzzyIDW(m=3, n=0.5, operator=operator.replace(" ", "_"))
        expected = rw.cross_validate(packaged, year, holdout=[target]).scores["re_observed"]
        assert near.relative_error(shares).item() == pytest.approx(expected)


def test_feitsuis_search_finds_as_low_an_error_as_the_packages():
    cells, year = method_of("feitsui"), feitsui_with_gaps()
    for target in year.ids:
        near = cells.Neighbourhood(year, target, 2002)
        rise = near.height_differences(year.sites["elevation"])
        found = near.relative_error(
            cells.weights(near.distance, rise, *cells.calibrate(near, rise))
        )
        packaged = rw.FuzzyIDW(target=target).fit(year).calibrated()
        expected = rw.cross_validate(packaged, year, holdout=[target]).scores["re_observed"]
        assert found.item() == pytest.approx(expected, rel=0.005)
        assert (np.diff(cells.search(near, rise, "min")[:, 0]) <= 1e-12).all()


@pytest.mark.parametrize(("equation", "start"), [(8, "spread"), (9, "paper")])
def test_wu_rivers_design(equation, start):
    cells, gauges = method_of("wu_river"), rw.datasets.wu_river_synthetic(cells=80, seed=2)
    storms = rw.find_storms(gauges)[1:3]
    reference = rw.RadarReference(gauges, storms)
    without, sizes = cells.design(reference, rw.storm_totals(gauges, storms), equation, start)
    packaged = rw.design_by_radar(gauges, storms, rule=f"eq{equation}", start=start)
    assert_allclose(without["aic"], packaged.influence.loc[5, "aic_weighted"][without.index])
    assert_allclose(sizes["aic"], packaged.table["aic_weighted"])
    assert sizes["aic"].idxmin() == packaged.best
    for size, kept in sizes["kept"].items():
        assert set(kept) == set(packaged.networks[size].ids)
    assert_allclose(cells.misfits(reference, reference.storms, kept), reference.score(kept))


def test_wu_rivers_product_sum_with_a_joint_sill_above_both():
    space, time = (rw.Variogram("spherical", psill=c, range=a) for c, a in ((2, 9000), (3, 4)))
    h, u = np.linspace(0, 12_000, 5), np.arange(6)
    expected = rw.ProductSum(space, time, 4)(h[:, None], u)
    assert_allclose(method_of("wu_river").product_sum(space, time, 4, h, u), expected)


def test_johors_kriging_system_and_five_scores():
    cells, gauges = method_of("johor"), rw.datasets.synthetic(30, seed=5)
    targets = cells.grid_in(gauges.outline(), 40)
    assert 30 < len(targets) < 50
    for model in cells.fit_models(gauges).values():
        packaged = rw.Kriging(model, clip=False).fit(gauges)
        weights, variance = cells.krige(model, gauges.xy, targets)
        assert_allclose(weights.T, packaged.weights(targets)[0], atol=1e-7)
        assert_allclose(variance, packaged.predict(targets)["variance"][0], rtol=1e-6)
        expected = rw.cross_validate(packaged).scores[["me", "rmse", "ase", "skae", "rmsse"]]
        found = cells.five_scores(*cells.leave_one_out(model, gauges))
        # The paper's error is the reading less the estimate.
        assert_allclose(list(found.values()), expected * [-1, 1, 1, -1, 1], rtol=1e-6)


def test_johors_vote_follows_the_papers_reading_of_its_table_2():
    cells, table = method_of("johor"), rw.datasets.paper_table("johor", "table2_errors")
    assert cells.votes(table).str[:3].tolist() == ["gau", "exp", "exp", "gau", "exp"]
    assert cells.pick(table) == "exponential"


@pytest.mark.parametrize("seed", range(3))
def test_johors_annealing_freezes_at_or_near_the_proven_best(seed):
    cells, gauges = method_of("johor"), rw.datasets.synthetic(9, seed=seed)
    model = rw.Variogram("exponential", psill=50, range=30_000, nugget=5)
    targets = cells.grid_in(gauges.outline(), 40)
    score = functools.cache(lambda rows: cells.mean_variance(model, gauges.xy[list(rows)], targets))
    rows, history = cells.anneal(score, 9, 4, 1000 * 55, seed=seed)
    proven = rw.design_network(gauges, model, size=4, targets=targets, method="exact")
    least = min(score(frozenset(rows)) for rows in itertools.combinations(range(9), 4))
    assert least == pytest.approx(proven.objective)
    assert score(frozenset(rows)) == pytest.approx(least, rel=0.002)
    assert history["accepted"].iloc[0] > 0.99 and history["accepted"].iloc[-1] == 0


def test_johors_closing_order_is_that_of_brute_force_and_near_the_packages_curve():
    cells, gauges = method_of("johor"), rw.datasets.synthetic(24, seed=1)
    model = rw.Variogram("spherical", psill=50, range=60_000, nugget=5)
    targets = cells.grid_in(gauges.outline(), 60)
    remaining, errors = cells.close_one_by_one(model, gauges, targets)
    for size in (23, 12, 3):
        without = [gauges.select(remaining[size + 1]).drop(id).xy for id in remaining[size + 1]]
        least = min(cells.mean_variance(model, xy, targets) for xy in without)
        assert errors[size] ** 2 == pytest.approx(least)
    packaged = rw.network_curve(gauges, model, targets=targets).table["standard_error"]
    assert_allclose(errors.loc[8:], packaged.loc[8:], rtol=0.01)


RECORD = rw.datasets.snowy_range_synthetic(seed=3)


def test_snowy_ranges_series():
    cells = method_of("snowy_range")
    assert_allclose(cells.standardise(RECORD.rain), rw.standardise(RECORD))
    memory = rw.autocorrelation(RECORD)["ljung_box"].xs(30, level="lag")
    assert_allclose(cells.ljung_box(RECORD.values), memory)
    harmonics = rw.seasonality(RECORD)
    for id, means in rw.monthly_statistics(RECORD)["mean"].items():
        expected = harmonics.loc[id, ["alpha", "beta"]].T
        assert_allclose(cells.fourier(means.to_numpy()), expected, atol=1e-9)
        assert_allclose(cells.fourier_series(means.to_numpy(), 6), means)


@pytest.mark.parametrize("years", [4, 14])
def test_snowy_ranges_test_finds_memory_in_one_random_series_in_twenty(years):
    cells, months = method_of("snowy_range"), pd.date_range("1990", periods=12 * years, freq="MS")
    rain = pd.DataFrame(np.random.default_rng(1).gamma(4, 20, (len(months), 300)), months)
    assert 0.015 < np.mean(cells.shuffled_p(cells.standardise(rain), 99) <= 0.05) < 0.09
    lasting = rain.rolling(4, min_periods=1).mean()
    assert np.mean(cells.shuffled_p(cells.standardise(lasting), 99) <= 0.05) > 0.6


def test_snowy_ranges_correlation_and_its_odd_gauge():
    cells = method_of("snowy_range")
    pairs, packaged = cells.pairs_of(RECORD), rw.correlation_by_distance(RECORD)
    assert_allclose(*(table[["distance", "correlation"]] for table in (pairs, packaged)))
    assert cells.unrelated_gauges(pairs) == ["108-2"]
    sound = RECORD.drop("108-2")
    fitted, lags = cells.fit_correlation(cells.pairs_of(sound)), [1, 3000, 10_000]
    assert cells.unrelated_gauges(cells.pairs_of(sound)) == []
    # The package weighs each pair by its overlap.
    assert_allclose(
        fitted(lags), rw.NonstationaryKriging().fit(sound).correlation_(lags), atol=2e-3
    )


@pytest.mark.parametrize(("month", "refit"), list(itertools.product([1, 7], [False, True])))
def test_snowy_ranges_model_one_and_the_cost_of_a_cut(month, refit):
    cells, variogram = method_of("snowy_range"), rw.datasets.snowy_range_kriging().correlation
    sites, places, kept = (
        cells.climate_of(RECORD, month),
        cells.grid_over(RECORD, 7, 5),
        RECORD.ids[3:14],
    )
    filled = rw.Gauges(RECORD.sites, RECORD.rain.fillna(1), RECORD.crs).at(f"1980-{month:02}")

    def error(ids, climate):
        kriging = rw.NonstationaryKriging(correlation=variogram, climate=climate)
        return kriging.fit(filled.select(ids)).predict(places)["variance"][0].to_numpy() ** 0.5

    whole = error(RECORD.ids, RECORD)
    assert_allclose(cells.model_one(sites, cells.climate_at(places, sites), variogram), whole, 1e-4)
    expected = 100 * (error(kept, RECORD.select(kept) if refit else RECORD) / whole - 1)
    assert_allclose(cells.rise_in_error(sites, kept, places, variogram, refit), expected, atol=0.02)


@pytest.mark.parametrize("days", [1, 2, 5])
def test_design_rains_index_flood_method(days):
    cells, whole = method_of("design_rain"), design_rain.synthetic_example(seed=1)[0]
    rain = whole.rain["1981-03":"2000"].iloc[:, :8].drop(pd.date_range("1990-06", "1990-07"))
    rain = rain.mask(np.random.default_rng(0).random(rain.shape) < np.linspace(0, 0.09, 8))
    rain.loc["1985":, "S01"] = np.nan  # too short to use
    gauges, duration = rw.Gauges(whole.sites[:8], rain), f"{days}D"
    maxima = cells.annual_maxima(gauges.rain, days)
    assert list(maxima) == gauges.ids[1:]
    assert_allclose(maxima, rw.annual_maxima(gauges, duration).rain[list(maxima)])

    packaged = rw.DesignRain(duration, expected_probability=False).fit(gauges)
    sites, region = maxima.apply(cells.l_moments).T, packaged.region_.loc[duration]
    assert_allclose(sites, packaged.sites_.loc[duration, list(sites)])
    ratios = cells.regional_ratios(sites)
    assert_allclose(ratios, region[["l_cv", "l_skewness"]])
    curve, years = cells.fit_gev(*ratios), np.array([2, 10, 100])
    assert_allclose(list(curve.values()), region[list(curve)], atol=1e-8)
    # The package's index is kriged, so it is near the gauge's mean, and the same for every period.
    depths = packaged.predict(gauges.select("S02"), return_periods=years)["rain"].to_numpy().ravel()
    shares = depths / cells.design_depth(sites["mean"]["S02"], years, curve)
    assert_allclose(shares, shares[0])
    assert shares[0] == pytest.approx(1, abs=0.1)
