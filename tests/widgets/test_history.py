import numpy as np
import pytest

import rainwidgets as rw
from tests.widgets.driving import CATCHMENT, RECORD, SHIMEN, find, problems, run

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


@pytest.mark.parametrize("seed", range(4))
def test_any_actions_are_undone_and_redone_one_by_one(seed):
    workspace, rng = rw.Workspace(RECORD), np.random.default_rng(seed)
    halved = {"id": "G1", "start": "2021-02", "end": "2021-02", "repair": "missing"}
    actions = [
        lambda: workspace.update(step=[rng.choice(RECORD.times[1:])]),
        lambda: workspace.update(period=tuple(RECORD.times[rng.choice(90, 2, False)]), sums="MS"),
        lambda: setattr(workspace, "selected", rng.choice(RECORD.ids, 6, False)),
        lambda: workspace.update(
            method="rain_kriging", options={"neighbors": rng.integers(99) + 1}
        ),
        lambda: workspace.update(catchments={str(rng.random()): CATCHMENT}, proposal=["G1"]),
        lambda: workspace.derive(rw.fill_gaps(workspace.gauges, "inverse_distance"), "fill"),
        lambda: workspace.derive(rw.repair(workspace.gauges, halved), "repair"),
        lambda: workspace.update(gauges=RECORD.at(slice(None))),
    ]
    states = [vars(workspace.snapshot())]
    for choice in rng.integers(len(actions), size=25):
        actions[choice]()
        if (now := vars(workspace.snapshot())) != states[-1]:
            states.append(now)
    for travel, expected in [(workspace.undo, states[-2::-1]), (workspace.redo, states[1:])]:
        for state in [*expected, expected[-1]]:  # one too many does nothing
            travel()
            assert vars(workspace.snapshot()) == state


def test_a_drag_is_one_action_and_a_new_action_ends_redo():
    app = rw.explore(SHIMEN)
    assert find(app, "Undo").disabled
    for km in (5, 6, 7):
        find(app, "Range, km").value = km
    find(app, "Undo").click()
    assert app.workspace.variogram == "auto" and not find(app, "Redo").disabled
    app.map._switch("R1")
    assert find(app, "Redo").disabled


def test_fills_look_different_and_can_be_undone():
    app = rw.explore(rw.Workspace(RECORD, step=RECORD.rain.isna().sum(axis=1).idxmax()))
    gaps = np.isnan(app.workspace.active.values[0])
    app.tabs.value = "Records"
    app.records._page.value = "Gaps"
    find(app, "Use fills").click()
    styles = [each["properties"]["style"] for each in app.map._canvas.gauges.data["features"]]
    assert ["color" in style for style in styles] == gaps.tolist()
    assert f"{gaps.sum()} filled or repaired" in app.map._status.value
    assert run(app.code(), RECORD)["gauges"].rain.equals(rw.fill_gaps(RECORD).rain)
    find(app, "Undo").click()
    assert app.workspace.gauges is RECORD and not app.workspace.origin and not problems(app)
