"""The notebooks as a reader meets them, and the numbers in their answers."""

import functools
import re

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

import rainwidgets as rw
from rainwidgets.studies import everyday
from tests.notebooks import (
    BY_NAME,
    PAPERS,
    assert_reads_well,
    execute,
    numbers,
    outputs_of,
    text_of,
)
from tests.papers.textbook import INCH, model_one
from tests.shared_data import open_gauges

STORIES = [*PAPERS, "everyday"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """By name: the executed notebook, and its folder."""

    @functools.cache
    def run(name, real=False):
        folder = tmp_path_factory.mktemp(name)
        return execute(BY_NAME[name], folder, real=real)[0], folder

    return run


@pytest.mark.parametrize("name", BY_NAME)
def test_a_notebook_runs_offline_and_is_stored_without_outputs(run, name):
    assert not outputs_of(nbformat.read(BY_NAME[name], 4))
    notebook = run(name)[0]
    assert_reads_well(notebook)
    assert ("**Skipped: " in text_of(notebook)) == (name in STORIES)
    assert "Real open data" not in text_of(notebook)


@pytest.mark.parametrize("name", STORIES)
def test_it_runs_on_real_data_without_an_edit(run, name):
    notebook = run(name, real=True)[0]
    assert_reads_well(notebook)
    assert "Real open data" in nbformat.writes(notebook) and "kipped" not in text_of(notebook)


@pytest.mark.parametrize("name", STORIES)
def test_it_goes_from_a_question_through_equations_to_an_answer(name):
    cells = [cell.source for cell in nbformat.read(BY_NAME[name], 4).cells]
    assert re.match(r"# .*\?\n", cells[0]) and any(c.startswith("## The answer") for c in cells)
    assert "$$" in str(cells) and "rw.interact(" in str(cells)
    assert name not in PAPERS or re.search(r"\n> .+\(\d{4}\)\. ", cells[0])


def test_shimens_answer(run):
    """Against separate numpy code, whose random splits were others."""
    notebook = run("shimen")[0]
    assert numbers(notebook, "the blend's KG from those tables (#)") == [1.376]
    assert numbers(notebook, "The paper's Tables 4 and 5  #        #       #") == pytest.approx(
        [1.376, 1.38, 1.37], abs=0.005
    )
    assert numbers(notebook, "against its three rivals (#%, #% and #%)") == pytest.approx(
        [59, 54, 70], abs=6
    )
    assert numbers(notebook, "its mean RMSE is # mm") == pytest.approx([135], rel=0.05)
    assert "*Not reproduced:* the worse KG of the two rivals; a lead of" in text_of(notebook)


def test_feitsuis_answer(run):
    notebook, gauges = run("feitsui")[0], rw.datasets.feitsui_synthetic()
    rain, apart = gauges.at("2001").values, cdist(gauges.xy, gauges.xy) + np.diag([np.inf] * 6)
    expected = [
        (abs(rain @ (w / w.sum(axis=0)) - rain).sum(axis=0) / rain.sum(axis=0)).mean()
        for w in (apart == apart.min(axis=0), np.isfinite(apart))
    ]
    # Distance alone, with its power fitted by a plain search.
    fitting, errors = gauges.at("2002").values, []
    for own, distance in enumerate(apart):

        def error(power, year, own=own, distance=distance):
            return (
                abs(np.average(year, 1, distance**-power) - year[:, own]).sum() / year[:, own].sum()
            )

        errors.append(error(minimize_scalar(error, bounds=(0.1, 10), args=(fitting,)).x, rain))
    found = numbers(notebook, "# for distance alone, # for Thiessen and # for the mean.")
    assert found == pytest.approx([np.mean(errors), *expected], abs=1e-3)
    rank, count = numbers(notebook, "The true heights rank # of #")
    assert count > 20 and numbers(notebook, "a better one # %") == [round(100 * rank / count)]
    assert numbers(notebook, "spread of heights (r = #,") == [0.51]


def test_wu_rivers_answer(run):
    notebook, gauges = run("wu_river")[0], rw.datasets.wu_river_synthetic()
    assert numbers(notebook, "position alone (# of # labels)") == [6 * 26 + 25, 7 * 26]
    assert numbers(notebook, "starred gauges (# of #)") == [10, 10]
    assert 5 < numbers(notebook, "Eq. 8 chooses # of the 26")[0] < 20
    assert numbers(notebook, "Eq. 9 as printed chooses #") == [20]
    assert "smallest size tried" not in text_of(notebook)
    real = text_of(run("wu_river", real=True)[0])
    assert "Left out 'E1'" in real and re.search("4 of the 11 gauges.* smallest size tried", real)
    # The paper's ten, kriged here onto the radar's cells.
    ten = [f"RG{number}" for number in (1, 2, 3, 4, 5, 8, 10, 11, 15, 17)]
    totals = rw.storm_totals(gauges, rw.datasets.paper_table("wu_river", "events")[:8])
    mapped = rw.Kriging().fit(totals.select(ten)).grid(like=totals.radar, region=gauges.region)
    rmse = np.sqrt(np.nanmean((mapped["rain"].to_numpy() - totals.radar.to_numpy()) ** 2))
    assert numbers(notebook, "design its RMSE is # mm", -1) == pytest.approx([rmse], rel=0.01)


def test_johors_answer(run):
    notebook, gauges = run("johor")[0], rw.datasets.johor_synthetic()
    bins = rw.empirical_variogram(gauges, bins=10)
    expected = [
        rw.cross_validate(rw.Kriging(rw.fit_variogram(bins, model)), gauges).scores["rmse"]
        for model in ("spherical", "exponential", "gaussian")
    ]
    assert numbers(notebook, "RMSEs of #, # and # mm") == pytest.approx(expected, abs=0.006)
    assert "Table 2: the vote picks the exponential model" in text_of(notebook)
    rows = re.findall(r"\n\w+ +(70|64|32) +[\d.]+ +(\d+)", text_of(notebook))
    # By separate numpy code, on another layout.
    assert [int(needed) for _, needed in rows] == pytest.approx([63, 64, 62], abs=2)
    assert float(re.search(r"([\d.]+) % above the best", nbformat.writes(notebook))[1]) < 0.2


def test_snowy_ranges_answer(run):
    """Against separate numpy code, on other grids."""
    notebook, means = run("snowy_range")[0], rw.datasets.snowy_range()
    (row,) = re.findall(r"worst of 32 targets((?: +\d+){4})", text_of(notebook))
    theirs = [int(rise) for rise in row.split()]
    assert theirs == pytest.approx([29, 30, 5, 6], abs=1)
    spread = INCH * rw.datasets.paper_table("snowy_range", "monthly_sd_in").iloc[:, 9]

    def october(gauges):
        odd, deviation = gauges.ids.index("108-2"), spread[gauges.ids].to_numpy()
        for target in rw.datasets.snowy_range_targets().to_numpy():
            weights, matrix = model_one(gauges.xy, gauges.values[9], deviation, target, odd)
            yield np.sqrt(weights @ matrix @ weights)

    twelve = means.select(means.sites.query("in_network_12 == 1").index)
    assert theirs[1] == round(100 * (np.divide([*october(twelve)], [*october(means)]).max() - 1))
    assert numbers(notebook, "the kriging error rises by # % over the map") == [3]
    worst = numbers(notebook, "by # to # % in eleven months, and by # % in Sep")
    assert worst == pytest.approx([15, 23, 43], rel=0.2)
    six = "are `#`, `#`, `#`, `#`, `#` and `#`"
    assert numbers(notebook, f"proven best six for Jan {six}") == [101, 102, 109, 121, 122, 125]
    assert numbers(notebook, f"proven best six for Jul {six}") == [101, 106, 109, 124, 125, 127]
    assert "left out from here on: `108-2`." in text_of(notebook)


@pytest.mark.parametrize("real", [False, True])
def test_the_everyday_answer_and_its_file(run, real):
    notebook, folder = run("everyday", real=True) if real else run("everyday")
    raw = open_gauges("trentino").at(everyday.YEARS) if real else everyday.synthetic_record()
    *dates, depth = numbers(notebook, "of #-#-# to #-#-# left # mm")
    days = slice(*(pd.Timestamp(*map(int, date)) for date in (dates[:3], dates[3:])))
    assert depth == pytest.approx(raw.rain[days].sum(skipna=False).median(), rel=0.15)
    rows = pd.read_csv(folder / "everyday_rain.dat", sep=r"\s+", comment=";", header=None)
    west = rows[rows[0] == "West"]
    west = west[6].set_axis(pd.to_datetime({"year": west[1], "month": west[2], "day": west[3]}))
    assert numbers(notebook, "west catchment had # mm") == [round(west[days].sum())]
    if not real:
        assert sorted(re.findall(r"\n(S\d\d) +20", text_of(notebook))) == ["S07", "S21", "S33"]


@pytest.mark.parametrize("scale", [1, 0.02])
def test_the_everyday_steps_take_a_small_record_with_no_fault(scale):
    own = rw.datasets.feitsui_synthetic()
    own = rw.Gauges(own.sites, (own.rain * scale).round(2))
    found = rw.check_gauges(own)[:0]
    assert "0 findings" in repr(everyday.findings(own, found))
    assert "No reading was changed" in everyday.before_and_after(own, own).layout.title.text
    assert own.rain[everyday.largest_storm(own)].sum().mean() >= own.rain.mean(axis=1).max()
    assert all(own.outline().contains(each) for each in everyday.catchments(own).values())
