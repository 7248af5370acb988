"""Chang, Lo and Yu (2005): the scores of its Table 2."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw

TABLE_2 = rw.datasets.paper_table("feitsui", "table2_errors")


@pytest.mark.parametrize("seed", [0, 5])
def test_the_synthetic_rain_has_the_real_totals_of_2002(seed):
    totals = rw.datasets.feitsui_synthetic(seed=seed).at("2002").rain.sum()
    assert_allclose(totals, [1890, 1920, 2050, 2140, 2430, 3250], rtol=0.004)
    for method in ("mean", "thiessen", "fuzzy"):  # so Table 2 divides by the observed total
        assert_allclose(
            TABLE_2[f"{method}_sum_abs_mm"] / totals, TABLE_2[f"{method}_re"], atol=0.007
        )


def test_eqs_10_to_22_with_the_printed_distances():
    year = rw.datasets.feitsui_synthetic().at("2002")
    apart, rise = (
        rw.datasets.paper_table("feitsui", f"table1_{name}_m")
        for name in ("distances", "elevation_differences")
    )
    for id, m, n, operator in TABLE_2[["m", "n", "operator"]].itertuples():
        near, level = (apart[id].drop(id) / 1000) ** -m, np.maximum(rise[id].drop(id) / 10, 1) ** -n
        grade = np.minimum(near, level) if operator == "min" else near * level
        estimate, observed = year.rain.drop(columns=id) @ grade / grade.sum(), year.rain[id]
        missed = (estimate - observed).abs().sum()
        scores = rw.cross_validate(
            rw.FuzzyIDW(m=m, n=n, operator=operator), year, holdout=[id]
        ).scores
        assert_allclose(
            scores[["sum_abs_error", "re", "re_observed"]],
            [missed, missed / estimate.sum(), missed / observed.sum()],
            rtol=1e-3,
        )


def test_an_operator_may_be_a_function():
    def geometric(near, level):
        return np.sqrt(near * level)

    year = rw.datasets.feitsui_synthetic().at("2002")
    own, named = (
        rw.FuzzyIDW(m=4, n=1, operator=geometric),
        rw.FuzzyIDW(m=2, n=0.5, operator="product"),
    )
    assert_allclose(*(rw.cross_validate(each, year).table["predicted"] for each in (own, named)))
    fitted = rw.FuzzyIDW(operator=geometric, target="Bihu").fit(year)
    product = rw.FuzzyIDW(operator="product", target="Bihu").fit(year)
    assert fitted.m_ == pytest.approx(2 * product.m_, rel=0.1)
    assert "operator=geometric" in repr(fitted.calibrated())
    assert "operator=geometric" in fitted.predict(year.sites).attrs["settings"]
    harmonic = rw.FuzzyIDW(m=2, n=1, operator=lambda a, b: 1 / (1 / a + 1 / b))
    assert rw.cross_validate(harmonic, year).table["predicted"].notna().all()


@pytest.mark.parametrize(
    "operator", [min, np.subtract, lambda a, b: 1.0, lambda a: a, lambda a, b: a * np.nan]
)
def test_an_operator_that_gives_no_weights_is_refused(operator):
    with pytest.raises(ValueError, match="function of two arrays"):
        rw.FuzzyIDW(operator=operator).fit(rw.datasets.feitsui_synthetic())
