"""Wu, Chen and Yang (2011): the blend, and kriging with the paper's own fits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import rainwidgets as rw
from tests.papers.textbook import SHAPES, ordinary_kriging, scanned_fit

SHIMEN = rw.datasets.shimen()
KNOWN = (SHIMEN.sites["role"] == "calibration").to_numpy()
TABLE_4, TABLE_5 = (
    rw.datasets.paper_table("shimen", name) for name in ("table4_fits", "table5_weights")
)


@pytest.mark.parametrize("storm", ["EV2", "EV7"])
def test_eqs_9_to_11(storm):
    empirical = rw.empirical_variogram(SHIMEN.at(storm), bins=6)
    bins = empirical.table[["lag", "gamma", "pairs"]].to_numpy().T
    fits = {model: scanned_fit(model, *bins) for model in TABLE_5}
    inverse = np.array([1 / fit[2] for fit in fits.values()])
    curves = [sill * SHAPES[model](bins[0], a) for model, (sill, a, _) in fits.items()]
    blend = rw.fit_variogram(empirical, "weighted", nugget=False)
    assert_allclose(blend.fits["weight"], inverse / inverse.sum(), rtol=1e-3)
    assert_allclose(blend(bins[0]), inverse @ curves / inverse.sum(), rtol=1e-3)


def test_eqs_12_to_15_with_tables_4_and_5_give_the_printed_kg():
    found = []
    for storm, rain in SHIMEN.rain.iterrows():

        def blend(h, storm=storm):
            fits = TABLE_4.loc[storm].fillna(1.0).set_index("model")
            return sum(
                TABLE_5.loc[storm, name] * c * SHAPES[name](h, a)
                for name, a, c, _ in fits.itertuples()
            )

        estimate = ordinary_kriging(blend, SHIMEN.xy[KNOWN], SHIMEN.xy[~KNOWN])[0] @ rain[KNOWN]
        ratio = estimate / rain[~KNOWN]
        spread = np.sqrt(np.mean(((1 - ratio) / (1 + ratio)) ** 2))
        kriging = rw.Kriging(rw.datasets.shimen_variograms(storm)["weighted"])
        scores = rw.cross_validate(kriging, SHIMEN.at(storm), holdout=rain.index[~KNOWN]).scores
        assert scores["rmse"] == pytest.approx(np.sqrt(np.mean((estimate - rain[~KNOWN]) ** 2)))
        assert scores["kg"] == pytest.approx((1 + spread) / (1 - spread))
        found.append(scores["kg"])
    assert np.mean(found) == pytest.approx(1.372, abs=0.005)


def test_the_stars_of_table_3_follow_its_values_but_for_four_storms():
    skae, skv, stars = (
        rw.datasets.paper_table("shimen", f"table3_{name}") for name in ("skae", "skv", "stars")
    )
    assert (skae.abs().idxmin(axis=1) == stars["skae"]).all()
    odd = stars.index[(skv - 1).abs().idxmin(axis=1) != stars["skv"]]
    assert odd.tolist() == ["EV2", "EV4", "EV7", "EV10"]  # EV4 has no star


def test_a_function_is_compared_on_the_same_splits_as_a_name():
    def spherical(empirical):
        assert len(empirical.gauges) in (4, 9) and len(empirical.gauges.times) == 1
        return rw.fit_variogram(empirical, "spherical", nugget=False)

    settings = {"sizes": [4, 9], "repeats": 3, "nugget": False}
    by_name = rw.compare_variograms(SHIMEN, "spherical", **settings)
    for models in (spherical, [spherical], {"spherical": spherical}):
        assert_frame_equal(rw.compare_variograms(SHIMEN, models, **settings), by_name, rtol=1e-5)
    flat = {"flat": lambda _: rw.Variogram("nugget", psill=1), "theirs": "Spherical"}
    both = rw.compare_variograms(SHIMEN, flat, **settings).groupby("model")["rmse"].mean()
    assert both["theirs"] == pytest.approx(by_name["rmse"].mean()) and both["flat"] > both["theirs"]


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ([lambda bins: 1.0], "returned a float"),
        ([lambda bins: 1, lambda bins: 2], "dict with a name for each"),
        (rw.Variogram("linear", psill=1), "fitted already"),
        ({"mine": 3}, "not known"),
        ([], "is empty"),
    ],
)
def test_a_model_that_cannot_be_compared_is_refused(models, message):
    with pytest.raises(ValueError, match=message):
        rw.compare_variograms(SHIMEN, models, sizes=[5], repeats=1)
