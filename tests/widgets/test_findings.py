import pandas as pd
import pytest

import rainwidgets as rw
from tests.snowy_networks import HIGH, mountains
from tests.widgets.driving import RECORD, find, problems, run

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")
RAIN = RECORD.rain.assign(G4=lambda rain: rain["G4"].shift())
RAIN.loc["2021-02-10", "G7"] = 400.0
FAULTY = rw.Gauges(RECORD.sites, RAIN, RECORD.crs)
FOUND = rw.check_gauges(FAULTY)


def chosen(id):
    app = rw.explore(rw.Workspace(FAULTY))
    app.tabs.value = "Records"
    page = app.records._findings
    page.table.clicked(page.table.shown["Gauge"].tolist().index(id))
    return app, page


def test_a_finding_leads_to_its_gauge_and_dates_beside_the_neighbours():
    app, page = chosen("G7")
    assert (app.workspace.highlight, app.workspace.step) == (("G7",), pd.Timestamp("2021-02-10"))
    *others, own = page.plot.figure.data
    assert own.name == "G7" and 400 in own.y and len(others) == 3
    assert "makes these readings missing" in page.detail.value


def test_a_repair_is_the_apis_is_in_the_code_and_is_undone():
    app, page = chosen("G4")
    find(app, "Repair").click()
    expected = rw.repair(FAULTY, FOUND[FOUND["id"] == "G4"])
    assert app.workspace.gauges.rain.equals(expected.rain) and "Repaired" in page.detail.value
    assert run(app.code(), FAULTY)["gauges"].rain.equals(expected.rain)
    assert "G4" not in page.table.shown["Gauge"].tolist()
    app.workspace.undo()
    page.every.click()
    assert app.workspace.gauges.rain.equals(rw.repair(FAULTY, FOUND).rain) and not problems(app)


def test_an_ignored_finding_stays_aside_in_the_file_until_it_is_restored(tmp_path):
    app, page = chosen("G7")
    find(app, "Ignore").click()
    page.every.click()
    assert app.workspace.gauges.rain.loc["2021-02-10", "G7"] == 400
    app.workspace.save(tmp_path / "w.rainwidgets")
    page = rw.GaugeRecords(rw.Workspace.open(tmp_path / "w.rainwidgets"))._findings
    assert "G7" not in page.table.shown["Gauge"].tolist()
    page.kind.value = "ignored"
    page.table.clicked(0)
    find(page, "Restore").click()
    page.kind.value = ""
    assert "G7" in page.table.shown["Gauge"].tolist()


def test_a_break_and_undercatch_have_their_figures_and_only_the_break_is_repaired():
    gauges = mountains()
    rain = gauges.rain
    rain.loc["1974":, ["G8", "G9"]] *= [1.7, 0.6]
    gauges = rw.Gauges(gauges.sites, rain, gauges.crs)
    found, app = rw.check_gauges(gauges), rw.explore(rw.Workspace(gauges, method="idw"))
    app.tabs.value = "Records"
    page = app.records._findings
    for id in ("G8", "G0"):
        page.table.clicked(page.table.shown["Gauge"].tolist().index(id))
        scripted = rw.plot.finding(gauges, found[found["id"] == id], title="")
        assert page.plot.figure.to_json() == scripted.to_json()
    assert page.repair.disabled and app.workspace.step.month in (12, 1, 2, 3)
    page.every.click()
    assert sorted(app.workspace.gauges.repairs["id"]) == ["G8", "G9"] and not problems(app)
    assert sorted(page.table.shown["Gauge"]) == HIGH
