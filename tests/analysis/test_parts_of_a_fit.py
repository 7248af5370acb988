"""What the app asks of a fit, as a script would. All rain here is synthetic."""

import threading

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.analysis.messages import collect_warnings
from rainwidgets.analysis.resources import Stopped, stopped_by
from tests.helpers import dated

FIELDS = rw.datasets.synthetic(12, steps=200)
RAIN = FIELDS.rain.mask(np.random.default_rng(1).random((200, 12)) < 0.2)
RECORD = dated(pd.date_range("2020-01-01", periods=200), RAIN, 12)
RECORD = rw.Gauges(FIELDS.sites.set_axis(RECORD.ids), RECORD.rain)
LEARNT, POINTS = rw.RainKriging().fit(RECORD), [(9e3, 9e3), (30e3, 12e3)]


def test_a_part_gives_the_wholes_estimates_in_any_order():
    part = RECORD.at(slice("2020-05-20", "2020-06-10")).select(RECORD.ids[::-1])
    whole = LEARNT.predict(POINTS, above=[1]).sel(time=part.times)
    xr.testing.assert_allclose(LEARNT.using(part).predict(POINTS, above=[1]), whole)
    total = LEARNT.using(part).predict(POINTS, step="total")["rain"]
    assert_allclose(total[0], whole["rain"].sum("time"))
    assert LEARNT.gauges_ is RECORD


def test_a_gauge_left_out_of_a_part_counts_for_nothing_and_members_honour_the_rest():
    step = RECORD.at([RECORD.rain.sum(axis=1, skipna=False).idxmax()])
    fewer = LEARNT.using(step.drop("G3"))
    silent = rw.Gauges(step.sites, step.rain.assign(G3=np.nan))
    assert_allclose(fewer.predict(POINTS)["rain"], LEARNT.using(silent).predict(POINTS)["rain"])
    members = fewer.simulate(step.select(["G2", "G3"]), members=20)
    assert_allclose(members[:, 0, 0], step.values[0, 2], atol=1e-3)
    assert members[:, 0, 1].std() > 0.1


def test_what_is_no_part_of_the_record_is_refused():
    moved = rw.Gauges(RECORD.sites + 10, RECORD.rain)
    for other, cause in [(RECORD.resample("MS"), "steps are not"), (moved, "stand elsewhere")]:
        with pytest.raises(ValueError, match=cause):
            LEARNT.using(other)


def test_a_named_model_is_fitted_as_asked():
    storms, fitting = rw.datasets.shimen(), {"bins": 5, "estimator": "cressie", "nugget": False}
    bins = rw.empirical_variogram(storms, bins=5, estimator="cressie")
    found = rw.Kriging("spherical", fitting=fitting).fit(storms).variogram_
    assert found == rw.fit_variogram(bins, "spherical", nugget=False)
    assert found != rw.Kriging("spherical").fit(storms).variogram_
    for model, settings in [(None, fitting), ("spherical", {"bin": 5})]:
        with pytest.raises(ValueError, match="fitting"):
            rw.Kriging(model, fitting=settings)


def test_gauges_without_a_crs_take_one_and_keep_their_clock():
    storms = rw.datasets.shimen()
    days = pd.date_range("2020-01-01 09:00", periods=10, tz="Asia/Taipei")
    bare = rw.Gauges(storms.sites[["x", "y"]], storms.rain.set_axis(days), label="start")
    placed = bare.attach(crs=storms.crs)
    assert_allclose(placed.sites[["lon", "lat"]], storms.sites[["lon", "lat"]])
    assert placed.intervals.equals(bare.intervals) and bare.crs is None
    with pytest.raises(ValueError, match="a CRS already"):
        placed.attach(crs="EPSG:32651")


def test_work_can_be_stopped():
    (stop := threading.Event()).set()
    with pytest.raises(Stopped), stopped_by(stop), collect_warnings():
        rw.check_gauges(RECORD)
