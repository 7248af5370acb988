import pandas as pd
import pytest

import rainwidgets as rw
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
