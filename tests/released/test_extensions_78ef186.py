"""Extensions that were written against 78ef186, as its architecture page tells. Never edit them."""

import ipywidgets
import numpy as np
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.analysis.data.targets import IfKnown
from rainwidgets.analysis.interpolation.interpolator import Interpolator
from rainwidgets.analysis.interpolation.predictor import Predictor
from rainwidgets.analysis.interpolation.weighted_mean import ProportionalMean
from rainwidgets.compute.distributions import Normal
from rainwidgets.widgets import markup
from rainwidgets.widgets.view import View
from tests.helpers import gauges_at

GAUGES = gauges_at(
    [(0, 0), (4000, 0), (0, 3000)], [[2, 4, 12], [np.nan, 6, 8]], elevation=[100, 200, 400]
)


class Inverse(ProportionalMean):
    def _proportions(self, distance, targets, gauges):
        weights = 1 / np.maximum(distance, 1e-9)
        return weights / weights.sum(axis=1, keepdims=True)


class Wettest(Interpolator):
    """The largest reading, plus 1 mm for each 100 m of height where that is known."""

    _covariates = IfKnown(["elevation"])
    _family = Normal

    def _fit(self, gauges):
        self.reviewed_, self.batches_ = [], []

    def _review(self, targets, covariates):
        self.reviewed_.append(sum(map(len, targets)))

    def _takes_gaps(self):
        return True

    def _predictor(self, steps, present):
        self.batches_.append(len(steps))
        return Largest(self.gauges_.values[np.ix_(steps, present)])


class Largest(Predictor):
    def __init__(self, values):
        self.values = values

    def estimate(self, targets, variance):
        return np.nanmax(self.values, axis=1)[:, None] + np.nan_to_num(
            targets.covariates.T
        ) / 100, 4

    def weights(self, targets):
        return np.eye(self.values.shape[1])[[np.nanargmax(self.values[0])] * len(targets)]

    def leave_one_out(self):
        others = [np.delete(self.values, own, 1) for own in range(self.values.shape[1])]
        return np.nanmax(others, axis=2).T, 4


class Dry(rw.Kriging):
    """Kriging that replaces its predictor, and so is given no gaps."""

    def _predictor(self, steps, present):
        values = self.gauges_.values[np.ix_(steps, present)]
        assert not np.isnan(values).any()
        return Largest(0 * values)

    _covariates = ("elevation",)


class Total(View):
    waits = False

    def __init__(self, data):
        super().__init__(data)
        self.label, self.closed = ipywidgets.HTML(), []
        self.when_closed.callback(self.closed.append, True)
        self.assemble(self.label)

    def refresh(self):
        step = self.workspace.active
        total = self.workspace.cache.get("total", (step,), step.values.sum, "Adding up")
        self.label.value = markup.text(f"{total:g} mm")


def test_a_proportional_mean():
    found, expected = (each.fit(GAUGES).predict([(900, 700)]) for each in (Inverse(), rw.IDW(1)))
    assert_allclose(found["rain"], expected["rain"])


def test_the_hooks_of_an_interpolator():
    fitted = Wettest().fit(GAUGES)
    points = {"x": [1, 2], "y": [1, 2], "elevation": [300, np.nan]}
    found = fitted.predict(points, quantiles=[1e-9])
    assert_allclose(found["rain"], [[15, 12], [11, 8]])
    assert found["quantiles"].min() == pytest.approx(8 - 2 * 5.9978, abs=1e-3)
    assert fitted.reviewed_ == [2] and fitted.batches_ == [2]
    assert_allclose(rw.cross_validate(Wettest(), GAUGES).table["predicted"], [12, 12, 4, 8, 6])


def test_a_subclass_of_a_method_that_takes_gaps_gets_none():
    found = Dry(rw.Variogram("linear", psill=1)).fit(GAUGES).predict(GAUGES.sites[:1])
    assert_allclose(found["rain"], [[1], [1]])


def test_a_widget_with_a_costly_result():
    view = Total(GAUGES)
    view.workspace.update(bins=3)
    assert "18 mm" in view.label.value and view.workspace.cache.computed["total"] == 1
    view.close()
    assert view.closed
