"""Extensions that were written against b0c5787, as its architecture page tells. Never edit them."""

import ipywidgets
import numpy as np
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.analysis.distance_methods import DistanceInterpolator
from rainwidgets.analysis.interpolator import Interpolator, Predictor
from rainwidgets.compute.distance_weights import normalise
from rainwidgets.plot.style import escape
from rainwidgets.widgets import markup, recipes
from rainwidgets.widgets.view import View
from tests.helpers import gauges_at

GAUGES = gauges_at(
    [(0, 0), (4000, 0), (0, 3000)], [[2, 4, 12], [np.nan, 6, 8]], elevation=[100, 200, 400]
)


class ByHeight(DistanceInterpolator):
    _covariates = ("elevation",)

    def _weigh(self, distance, targets, gauges):
        return normalise(
            np.isfinite(distance) / (100 + abs(targets.covariates - gauges.covariates.T))
        )


class Scaled(Interpolator):
    """The mean, times a factor. Its arguments have names that a base class might want."""

    def __init__(self, settings=1.0, covariates=None, fields=None):
        self.settings, self.covariates, self.fields = settings, covariates, fields

    def _fit(self, gauges):
        self.count_ = len(gauges)

    def _predictor(self, steps, present):
        return Mean(self.settings * self.gauges_.values[np.ix_(steps, present)])


class Mean(Predictor):
    def __init__(self, values):
        self.values = values

    def estimate(self, targets, variance):
        return self.values @ self.weights(targets).T, 5.0

    def weights(self, targets):
        return np.full((len(targets.xy), self.values.shape[1]), 1 / self.values.shape[1])

    def leave_one_out(self):
        others = self.values.sum(axis=1, keepdims=True) - self.values
        return others / (self.values.shape[1] - 1), 5.0


class Wettest(View):
    def __init__(self, data):
        super().__init__(data)
        self.label = ipywidgets.HTML()
        self.bins = self.bind(ipywidgets.IntSlider(min=1), "bins")
        self.step = self.watch(ipywidgets.Text(), lambda text: self.workspace.update(step=text))
        self.none = self.button("None", "No gauge", lambda: self.workspace.update(selected=[]))
        self.assemble(self.label, self.bins, self.step, self.none)

    def refresh(self):
        self.label.value = markup.text(self.workspace.active.rain.iloc[0].idxmax())

    def code(self):
        lines = recipes.selection(self.workspace)
        return recipes.script(self.workspace, *lines, "wettest = step.rain.iloc[0].idxmax()")


def test_a_weighted_mean():
    rain = ByHeight().fit(GAUGES).predict({"x": 9, "y": 9, "elevation": 200})["rain"]
    assert_allclose(rain[:, 0], [(2 / 2 + 4 + 12 / 3) / (11 / 6), (6 + 8 / 3) / (4 / 3)])
    assert_allclose(rw.cross_validate(ByHeight(), GAUGES).table["predicted"][-2:], [8, 6])


def test_an_interpolator_with_a_predictor_of_its_own():
    method, box = Scaled(2.0, "mine", "mine too"), (0, 0, 2000, 2000)
    fitted = method.fit(GAUGES)
    assert fitted.count_ == 3
    for field in (fitted.grid(1000, box), fitted.grid(1000, box, chunks=1).compute()):
        assert_allclose(field["rain"], np.multiply.outer([12, 14], np.ones((2, 2))))
        assert_allclose(field["variance"], 5)
    assert_allclose(fitted.weights([(1, 1)])[1, 0], [0, 0.5, 0.5])
    assert_allclose(rw.catchment_rainfall(GAUGES, box, interpolator=method)["rain"], [12, 14])
    assert_allclose(rw.cross_validate(method, GAUGES).table["predicted"], [16, 14, 6, 16, 12])
    assert rw.fill_gaps(GAUGES, method).values[1, 0] == pytest.approx(14)


def test_a_widget():
    shimen = rw.datasets.shimen()
    view = Wettest(shimen)
    view.step.value, view.bins.value = "EV7", 5
    wettest, defined = shimen.rain.loc["EV7"].idxmax(), {"gauges": shimen}
    exec(view.code(), defined)
    assert defined["wettest"] == wettest and f">{wettest}<" in view.label.value
    assert view.workspace.bins == 5 and "<" not in escape("<b>")
    view.step.value = "EV99"
    assert "There is no step" in view.message.value
    view.none.click()
    assert "No gauge is selected" in view.message.value
    view.close()
    view.workspace.update(selected=["R1"])
    assert ">R1<" not in view.label.value
