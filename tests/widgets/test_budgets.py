"""Network design by mouse: costs, a budget, catchments, a season, closed gauges and stability."""

import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import rainwidgets as rw
from rainwidgets.widgets.export.writing import file_content
from rainwidgets.widgets.report import notebook as notebooks
from rainwidgets.widgets.session import jobs
from tests.widgets.driving import SHIMEN, descendants, drop, find, problems, run, words
from tests.widgets.test_networks import designing

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")
COLUMN, UPPER = "<i>cost</i> 'a year'", "<b>Upper</b>"
BASINS = {UPPER: shapely.box(1e4, 5e4, 6e4, 9e4), "Lower": shapely.box(4e4, 1e4, 9e4, 5e4)}


def priced():
    """Five years of synthetic months, with made-up costs. G12 closed after two, and has none."""
    gauges = rw.datasets.synthetic(12, steps=60)
    rain = gauges.rain.set_axis(pd.date_range("2001-01-01", periods=60, freq="MS"))
    rain.loc["2003":, "G12"] = np.nan
    sites = gauges.sites.assign(**{COLUMN: [1000, 2500, 4000] * 3 + [1000, 1500, np.nan]})
    return rw.Gauges(sites, rain)


PRICED = priced()
YEARS = slice(None, "2003"), slice("2004", None)
OPEN = PRICED.drop(["G12"])
GOAL = {"criterion": "catchments", "region": BASINS, "weights": {UPPER: 2}, "cost": COLUMN}


def page(app, name):
    app.comparator._page.value = name
    return app.comparator._pages[name]


def cut(**state):
    """The app after a cut of 30 %, with G3 kept, for the winters of two weighted catchments."""
    app, workspace = designing(PRICED, catchments=BASINS, **state)
    find(app, "Leave out closed").click()
    goal = page(app, "Goal")
    find(goal, "Cost").value, find(app, "Criterion").label = COLUMN, "Each catchment"
    find(goal, "Season").label, find(goal, "to").label = "November", "February"
    goal.weights[UPPER].value = 2
    workspace.proposal = ["G3"]
    page(app, "Design").keep.value = True
    find(app, "% of now").value = 70
    return app, workspace


def test_a_cut_by_mouse_is_the_design_of_the_library():
    app, workspace = cut()
    winters = OPEN.during(months=[11, 12, 1, 2])
    best = rw.design_network(winters, budget=17_500, keep=["G3"], **GOAL)
    assert workspace.budget == 17_500 and list(workspace.proposal) == best.kept
    assert f"Cost {best.cost:,.0f} (" in words(app.comparator._score)
    assert "For November to February" in words(app.comparator._score)
    evidence = page(app, "Evidence")
    shown = evidence.closures.shown.set_index("Dropped")
    assert shown["Saves"].sum() == 25_000 - best.cost
    assert list(shown["Loss (%)"]) == pytest.approx(list(100 * best.closures["loss"]))
    change = f"{100 * best.by_catchment['change'][UPPER]:+.1f} %"
    assert change in words(evidence.catchments) and UPPER in words(evidence.catchments)
    evidence.closures.clicked(0)
    assert workspace.highlight == (best.dropped[0],) and not problems(app)
    texts = (each.value for each in descendants(app) if isinstance(getattr(each, "value", 0), str))
    assert not any(UPPER in text for text in texts if text != UPPER)
    workspace.undo()
    assert (workspace.budget, workspace.proposal) == (None, ("G3",))


def test_stability_is_of_the_search_and_reaches_the_map_the_code_the_file_and_the_report():
    app, workspace = cut(export={"what": "network", "format": "csv"})
    find(app, "Search").click()
    assert page(app, "Design").plot.figure.layout.xaxis.title.text == "Cost"
    evidence = page(app, "Evidence")
    find(app, "Stability").click()
    names = run(app.comparator.code(), PRICED)
    shares = names["stability"].table["kept_share"]
    assert names["best"].kept == list(workspace.proposal) and shares["G3"] == 1
    assert list(app.map.design().layer().at_gauges[:-1]) == list(100 * shares)
    assert words(evidence.words) == str(names["stability"])
    assert "Kept in resampled" in app.map._legend.value and app.map._fills
    file_content(app._view("Export").export, Path())
    written = pd.read_csv("network.csv", index_col="id")
    assert list(written["kept_share"]) == pytest.approx(list(shares))
    assert written["saves"].sum() == names["closures"]["saves"].sum()
    cells, names = notebooks._notebook("", app.comparator.sections()).cells, {"gauges": PRICED}
    for cell in cells:
        exec(cell.source if cell.cell_type == "code" else "", names)
    text = " ".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert all(each in text for each in ("November", "17,500", "'G3'", "'G12'", "30 resamples"))
    assert COLUMN not in text and {"curve", "closures", "by_catchment", "stability"} < set(names)
    app.map._switch(names["best"].dropped[0])
    assert not app.map._fills and "over the budget" in words(app.comparator._score)
    find(app, "Stability").click()
    assert "not straight from a search" in words(evidence.words)
    workspace.undo()
    assert words(evidence.words) == str(names["stability"])


def test_closed_gauges_leave_the_design_but_not_the_rain():
    app, workspace = designing(PRICED)
    field, row = workspace.field, app.comparator._closed
    assert "'G12'" in words(app.comparator._stopped) and "“Leave out closed”" in app.map.warnings[0]
    find(app, "Leave out closed").click()
    assert row.layout.display == "none" and not app.map.warnings + app.comparator.warnings
    assert workspace.network.ids == OPEN.ids and workspace.field is field
    assert "1 closed" in words(app.map._status)
    app.map._switch("G12")
    assert not workspace.closed and row.layout.display is None


def test_a_gauge_without_a_cost_can_be_switched_out_as_the_message_says():
    app, workspace = designing(PRICED, cost=COLUMN)
    assert "Switch these gauges out" in app.map.errors[0]
    workspace.selected = OPEN.ids
    find(app, "Budget").value = 9000
    find(app, "Pin").click()
    page(app, "Compare")
    assert workspace.network.cost <= 9000 and not app.comparator.errors + app.map.errors


def test_new_gauges_are_paid_for_and_a_proof_names_the_budget():
    app, workspace = cut()
    find(app, "New gauges").value = 1
    find(app, "Add").click()
    assert "“New gauge's cost”" in app.comparator.errors[0]
    find(app, "New gauge's cost").value = "3,000"
    find(app, "Add").click()
    assert len(workspace.new_sites) == 1 and workspace.network.cost <= 17_500
    find(app, "Prove").click()
    claim = "no choice of gauges within a budget of 17,500 among those in use that keeps 'G3'"
    assert claim in words(page(app, "Design").facts)
    find(app, "% of now").value = 10
    assert "cannot pay" in app.comparator.errors[0] and find(app, "% of now").value == 70


def test_the_check_on_later_years_says_what_it_is_against(tmp_path):
    app, workspace = cut()
    find(app, "Pin").click()
    compare = page(app, "Compare")
    find(app, "Check on").label = "2004 and later"
    early, late = (OPEN.during(years, months=[11, 12, 1, 2]) for years in YEARS)
    ours = {"ours": rw.evaluate_network(early, ids=workspace.proposal, **GOAL)}
    expected = rw.compare_networks(ours, on=late, criteria=[], random=0)
    found = run(app.comparator.code(), PRICED)["comparison"]
    assert found["check_rmse"].iloc[1] == pytest.approx(expected["check_rmse"].item())
    assert expected.attrs["check"] in words(compare.table) and "2004" in words(compare.table)
    workspace.save(tmp_path / "w.rainwidgets")
    opened = rw.Workspace.open(tmp_path / "w.rainwidgets")
    assert opened.results.comparison.run().equals(workspace.results.comparison.run())
    assert (opened.budget, opened.keep, opened.closed) == (17_500, ("G3",), ("G12",))


def test_a_cancelled_stability_shows_the_resamples_so_far(monkeypatch):
    app, _ = cut()
    evidence, once = page(app, "Evidence"), threading.Lock()

    def cancel_halfway(_):
        if any((job.share or 0) > 0.2 for job in app.jobs.overdue) and once.acquire(False):
            app.jobs.cancel()

    monkeypatch.setattr(jobs, "has_page", lambda: True)
    app.jobs.listeners.append(cancel_halfway)
    find(app, "Stability").click()
    app.jobs.wait()
    assert "In 7 resamples" in words(evidence.words) and "cancelled" in words(evidence.words)


def test_a_cost_column_is_added_by_dropping_the_list_again(tmp_path):
    sites, files = OPEN.sites, [tmp_path / "sites.csv", tmp_path / "rain.csv"]
    sites[["x", "y"]].to_csv(files[0])
    OPEN.rain.to_csv(files[1])
    app = rw.explore()
    drop(app.opener, files, tmp_path)
    app.opener.open.click()
    app.tabs.value = "Networks"
    goal = page(app, "Goal")
    find(goal, "Season").label = "May"
    assert "drop that file again" in words(*goal.notes) and len(goal.cost.options) == 1
    sites.rename(columns={COLUMN: "cost"}).to_csv(files[0])
    app.tabs.value = "Files"
    drop(app.opener, files[:1], tmp_path)
    app.tabs.value = "Networks"
    goal.cost.value = "cost"
    assert app.workspace.network.cost == 25_000 and app.workspace.season == (5, 12)


@pytest.mark.parametrize(
    "choice",
    [{"cost": "x"}, {"budget": 1}, {"new_cost": -1}, {"weights": {"a": -1}}, {"season": (0, 3)},
     {"season": 3}, {"check_from": 2001}, {"keep": ["nobody"]}],
    ids=str,
)  # fmt: skip
def test_a_choice_that_cannot_be_used_is_refused(choice):
    with pytest.raises(ValueError):
        rw.Workspace(PRICED, **choice)


def test_named_events_have_no_season_and_other_gauges_forget_the_goal():
    app, workspace = cut()
    workspace.gauges = SHIMEN
    assert (workspace.cost, workspace.season, workspace.closed) == (None, None, ())
    assert page(app, "Goal").season.layout.display == "none"
    assert "Add catchments under “Files”" in app.map.errors[0] and "basins = None" in app.code()
