"""A method is added by one file, which this is, and one line of registration."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import rainwidgets as rw
from rainwidgets.analysis.interpolation.abilities import Abilities
from rainwidgets.analysis.interpolation.error_model import ErrorModel
from rainwidgets.analysis.interpolation.weighted_mean import DistanceInterpolator
from rainwidgets.compute.distance_weights import normalise
from rainwidgets.widgets.state import METHODS
from tests.widgets.driving import CATCHMENT, RECORD, SHIMEN, find, problems, run

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


class Exponential(DistanceInterpolator):
    _abilities = Abilities(options=("decay",))

    def __init__(self, decay=5000.0):
        self.decay = decay

    def _weigh(self, distance, targets, gauges):
        return normalise(np.exp(-distance / self.decay))


class Learner(rw.RainKriging):
    """The same machinery under another name, which declares less."""

    _abilities = Abilities(variance=True, layers=("member",), learns=True, error_model=ErrorModel)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(METHODS, "exponential", ("Exponential", Exponential))
    monkeypatch.setitem(METHODS, "my learner", ("Learner", Learner))


def test_it_is_chosen_set_scored_exported_and_saved_in_the_app(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = rw.explore(rw.Workspace(SHIMEN, step="EV7", catchments={"a": CATCHMENT}, catchment="a"))
    workspace, viewer = app.workspace, app.viewer
    app.tabs.value = "Rain map"
    assert find(viewer, "Decay").layout.display == "none"
    find(viewer, "Method").label = "Exponential"
    find(viewer, "Decay").value = "2000"
    assert find(viewer, "Decay").layout.display != "none" == find(viewer, "Trend").layout.display
    assert "Quantile" not in dict(find(app.map, "Show").options)

    cell = workspace.field["rain"][0, 20, 15]
    weights = np.exp(-cdist([[cell.x, cell.y]], SHIMEN.xy)[0] / 2000)
    assert cell == pytest.approx(np.average(SHIMEN.rain.loc["EV7"], weights=weights))

    viewer._page.value = "Methods"
    assert "exponential" in viewer._compared
    workspace.update(export={"what": "catchments", "format": "csv"})
    assert not problems(app)
    names = run(app.code(), SHIMEN)
    xr.testing.assert_allclose(names["field"], workspace.field)
    expected = rw.cross_validate(Exponential(2000), SHIMEN).scores["rmse"]
    assert names["scores"].loc["exponential", "rmse"] == pytest.approx(expected)
    assert "Method: Exponential" in next(tmp_path.glob("*Exponential.csv")).read_text()

    workspace.save("w.rainwidgets")
    assert_allclose(rw.Workspace.open("w.rainwidgets").field["rain"], workspace.field["rain"])
    monkeypatch.delitem(METHODS, "exponential")
    with pytest.raises(ValueError, match="'decay' is not known"):
        rw.Workspace.open("w.rainwidgets")


def test_one_that_learns_gets_the_whole_record_and_the_layers_that_it_declares(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)  # the app's code exports a map
    app = rw.explore(rw.Workspace(RECORD, method="my learner", layer="member"))
    assert {"quantile", "member"} <= (shown := set(dict(find(app.map, "Show").options).values()))
    assert "climate" not in shown and not problems(app)
    field, step = app.workspace.field, [app.workspace.step]
    exact = rw.RainKriging().fit(RECORD).grid(field.spacing, RECORD.outline()).sel(time=step)
    xr.testing.assert_allclose(field, exact)
    assert run(app.code(), RECORD)["member"].sizes["member"] == 1


def test_a_network_is_scored_by_the_error_model_that_it_declares():
    learnt = Learner().fit(RECORD)
    found, plain, weighted = (
        rw.evaluate_network(RECORD, model).objective
        for model in (learnt, learnt.variogram_, rw.RainKriging())
    )
    assert found == pytest.approx(plain) != weighted
