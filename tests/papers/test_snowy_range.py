"""Choi and Tung (1990): its own error measure, its odd gauge, and its OPTIM weights."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.papers.textbook import model_one

MEANS, TARGETS = rw.datasets.snowy_range(), rw.datasets.snowy_range_targets()
REPORT = rw.datasets.snowy_range_kriging(error="paper", unrelated=True)


@pytest.mark.parametrize(("month", "size"), [("Jan", 21), ("Jan", 12), ("Jul", 15)])
def test_eq_iv_12_and_the_error_that_the_report_maps(month, size):
    kept = MEANS.sites.query(f"in_network_{size} == 1").index if size < 21 else MEANS.ids
    gauges, targets = MEANS.select(kept).at(month), TARGETS[::3]
    fitted, deviation = REPORT.fit(gauges), REPORT.deviations.loc[month, kept].to_numpy()
    weights, variances = fitted.weights(targets)[0], fitted.predict(targets)["variance"][0]
    for target, ours, variance in zip(targets.to_numpy(), weights, variances, strict=True):
        w, matrix = model_one(
            gauges.xy, gauges.values[0], deviation, target, gauges.ids.index("108-2")
        )
        assert_allclose(ours, w, atol=2e-4)
        assert variance == pytest.approx(w @ matrix @ w, rel=1e-4)


def test_an_unrelated_gauge_is_badly_estimated_and_does_not_bend_the_fitted_correlation():
    record, odd = rw.datasets.snowy_range_synthetic(), {"108-2": 0.028}
    kriging = rw.NonstationaryKriging(unrelated=odd).fit(record)
    without = rw.NonstationaryKriging().fit(record.drop("108-2"))
    assert kriging.correlation_.nugget == pytest.approx(without.correlation_.nugget)
    plain, wary = (
        rw.cross_validate(method, MEANS.at("Mar")).scores_by("id")["ase"]
        for method in (rw.datasets.snowy_range_kriging(unrelated=flag) for flag in (False, True))
    )
    assert wary["108-2"] > 3 * plain["108-2"]


def test_optim_is_close_to_the_printed_weights_and_its_equations_are_not():
    """On a long synthetic record with the printed means and deviations."""
    record = rw.datasets.snowy_range_synthetic(years=250)
    for id, printed in rw.datasets.paper_table(
        "snowy_range", "tables_ii1_ii2_optim_weights"
    ).iterrows():
        nine = record.select([id, *printed.dropna().index])
        rain = nine.rain
        rain.iloc[-8:] = np.column_stack([np.full(8, np.nan), 50 + np.eye(8)])  # reads the weights
        probe = rw.Gauges(nine.sites, rain, nine.crs)
        optim, literal = (
            rw.fill_gaps(probe, method).values[-8:, 0] - 50
            for method in ("optim", "minimum_variance")
        )
        assert_allclose(optim, printed.dropna(), atol=0.04)  # the report had four years
        assert np.corrcoef(optim, printed.dropna())[0, 1] > 0.85
        assert literal.min() < 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rw.design_network(MEANS.at("Jan"), REPORT, size=6), "cannot score a network"),
        (lambda: rw.NonstationaryKriging(error="report"), "Choose from"),
        (lambda: rw.NonstationaryKriging(unrelated=["108-2"]), "correlation by id"),
        (lambda: rw.NonstationaryKriging(unrelated={"108-2": 2}), "at most 1"),
    ],
)
def test_a_bad_request_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_misspelt_unrelated_gauge_is_not_ignored():
    tables = {"means": pd.Series(50.0, MEANS.ids), "deviations": pd.Series(9.0, MEANS.ids)}
    kriging = rw.NonstationaryKriging(correlation=REPORT.correlation, unrelated={1082: 0}, **tables)
    with pytest.warns(rw.RainWarning, match="'1082', but no gauge"):
        kriging.fit(MEANS)


def test_with_the_climate_held_fixed_the_cut_costs_little_and_never_lowers_the_error():
    """The figures are from separate numpy code."""
    twelve = MEANS.select(MEANS.sites.query("in_network_12 == 1").index)

    def error(gauges, **settings):
        fitted = rw.datasets.snowy_range_kriging(**settings).fit(gauges)
        return fitted.predict(TARGETS)["variance"].to_pandas() ** 0.5

    full, cut = error(MEANS), error(twelve, climate=MEANS)
    assert (cut >= full * (1 - 1e-6)).all(axis=None)
    assert (cut / full).mean(axis=None) == pytest.approx(1.03, abs=0.01)
    assert (error(twelve) < full).loc["Jul"].sum() == 28  # refitting the climate seems to gain


def test_a_climate_gives_the_statistics_and_the_correlation_of_its_own_record():
    record = rw.datasets.snowy_range_synthetic().drop("108-2")
    part = record.select(record.ids[::2]).at(slice("1980", "1980"))
    whole, fitted = rw.NonstationaryKriging().fit(record), rw.NonstationaryKriging(climate=record)
    assert (
        fitted.fit(part).means_.equals(whole.means_) and fitted.correlation_ == whole.correlation_
    )
    rain = record.rain.loc["1980"]
    rain[record.ids[1::2]] = np.nan  # closing a gauge is like its not reporting
    silent = rw.NonstationaryKriging(climate=record).fit(rw.Gauges(record.sites, rain, record.crs))
    first, second = (each.predict(TARGETS[9:12]) for each in (fitted, silent))
    assert_allclose(first["variance"], second["variance"])
    assert "climate=<20 gauges>" in repr(fitted) and "climate=<20" in first.attrs["settings"]


def test_a_climate_must_describe_the_gauges():
    record = rw.datasets.snowy_range_synthetic()
    moved = rw.Gauges(record.sites[["x", "y"]] + 500, record.rain)
    for climate, message in [
        (record.drop("101"), "has no gauge '101'"),
        (moved, "stand elsewhere"),
        (record.resample("YS", coverage=0.5), "same steps"),
        (record.rain, "Give the Gauges"),
    ]:
        with pytest.raises(ValueError, match=message):
            rw.NonstationaryKriging(climate=climate).fit(record)
