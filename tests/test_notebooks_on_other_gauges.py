"""The case studies on a reader's own record: their shape, their results, and their refusals."""

import ast
import re

import nbformat
import numpy as np
import pandas as pd
import pytest
from IPython.lib.pretty import pretty

import rainwidgets as rw
from rainwidgets import studies
from rainwidgets.studies import design_rain
from tests.notebooks import BY_NAME, PAPERS, assert_reads_well, execute, numbers, tagged, text_of
from tests.other_records import RECORDS
from tests.shared_data import ROOT

OF_THE_PAPERS = r"\bEV\d|\bR1\d\b|Taiping|\bRG\d|\bJ\d\d|108-2|Verdict|[Pp]rinted in|\(20\d\d\)"
# A slider's call, and an edit to the method that must change its figures.
EDITS = {
    "shimen": {
        "show_blend(storms[0], 6)": "weights = lambda misfit: misfit / misfit.sum()",
        "show_estimates(storms[0], 6)": "blend = lambda bins: rw.Variogram('nugget', psill=1)",
    },
    "feitsui": {
        "show_weights(targets[0], 2, 1, 'min')": "membership = lambda s, close, e: 1 + 0 * s * e",
        "show_search(targets[0], 0)": "evolve = lambda error, count, seed: np.ones((count, 3))",
    },
    "wu_river": {
        "show_variograms(storms.index[0], 9, 'paper')": (
            "product_sum = lambda s, t, sill, h, u: s(h)[:, None] + t(u)"
        ),
        "show_choice(8, 'spread', 'fitted')": "weighted = lambda depth, pattern: depth",
    },
    "johor": {
        "show_weights(network.ids[0], 'spherical')": (
            "krige = lambda v, xy, at: (np.ones((len(xy), len(at))), np.ones(len(at)))"
        ),
        "show_annealing(60, 1)": "anneal = functools.partial(anneal, seed=1)",
    },
    "snowy_range": {
        "show_seasons(record.ids[0], 2)": "fourier = lambda means: np.zeros((2, 6))",
        "show_kriging('Jan')": "correlation = lambda variogram, distance: 0.5 + 0 * distance",
        "show_cut('Jan', 'all gauges')": (
            "rise_in_error = lambda sites, kept, places, *_: places['x']"
        ),
    },
}


def cells_of(name):
    return nbformat.read(BY_NAME[name], 4).cells


@pytest.mark.parametrize("name", PAPERS)
def test_a_study_has_one_parameter_its_method_in_cells_and_exercises(name):
    notebook = nbformat.read(BY_NAME[name], 4)
    (parameters,) = tagged(notebook, "parameters")
    assert re.fullmatch(r"gauges = [\w.]+\(\)", parameters.source)
    assert "The study needs **" in notebook.cells[notebook.cells.index(parameters) - 1].source
    method = "\n".join(cell.source for cell in tagged(notebook, "method"))
    assert method.count("def ") >= 5 and not re.search(r"\b(studies|figures|printed)\.", method)
    code = ast.parse("\n".join(c.source for c in notebook.cells if c.cell_type == "code"))
    for node in ast.walk(code):
        assert not getattr(node, "attr", "").startswith("_")
        if isinstance(node, ast.ImportFrom) and node.module.startswith("rainwidgets."):
            assert node.module.startswith("rainwidgets.studies") and "released" not in node.module
    assert "Verdict" not in str([cell.source for cell in notebook.cells])
    last = notebook.cells[-1].source
    assert last.startswith("## Exercises") and 2 <= len(re.findall(r"\n\d\. ", last)) <= 3


@pytest.mark.parametrize("name", PAPERS)
def test_a_study_runs_on_an_unrelated_record_and_follows_an_edit(name, tmp_path):
    given = (
        f"import sys; sys.path.append({str(ROOT)!r})\n"
        f"from tests.other_records import RECORDS\ngauges = RECORDS[{name!r}]()"
    )
    edits = "\n".join(
        f"before = str({call})\n{edit}\nassert str({call}) != before, {edit!r}"
        for call, edit in EDITS[name].items()
    )
    notebook = execute(
        BY_NAME[name], tmp_path, gauges=given, last=f"with studies.quietly():\n    exec({edits!r})"
    )[0]
    assert_reads_well(notebook)
    text = text_of(notebook)
    assert "`site " in text and "Synthetic rain of a test" in text
    assert re.search(r"\*\*Skipped: the comparison with the (paper|report)\.", text)
    assert not re.findall(
        OF_THE_PAPERS, text + str(re.findall(r"<text[^>]*>[^<]*", nbformat.writes(notebook)))
    )
    # Each record has a known truth, which the study must find.
    if name == "feitsui":
        assert "**Height helps.** In 2011" in text and "rank 1 of 21" in text
    if name == "snowy_range":
        assert "left out from here on: `site 4`." in text
        assert 0 < numbers(notebook, "raises the kriging error by # %")[0] < 20
    if name == "wu_river":
        assert "Left out 'E2': there is no pattern" in text


def gappy(gauges):
    rain = gauges.rain
    return rw.Gauges(gauges.sites, rain.mask(np.indices(rain.shape).sum(axis=0) % 2 == 0))


@pytest.mark.parametrize(
    ("name", "record", "message"),
    [
        ("shimen", "feitsui", r"at most 30 steps .* rw\.storm_totals"),
        ("shimen", lambda g: g.select(g.ids[:7]), "8 or more gauges, and the record has 7"),
        ("shimen", gappy, "read in every storm"),
        ("shimen", lambda g: rw.Gauges(g.sites, 0 * g.rain), "differs between gauges"),
        ("shimen", lambda g: g.rain, "Gauges"),
        ("feitsui", "shimen", "a daily record, and this one is no series in time"),
        ("feitsui", "wu_river", r"steps of 1 hour.*resample\('D'\)"),
        ("feitsui", "snowy_range", "a daily record, and this one has steps of 1 month"),
        ("feitsui", lambda g: rw.Gauges(g.sites[["x", "y"]], g.rain), "a column elevation"),
        ("feitsui", lambda g: g.at("2011"), "each of two years"),
        ("feitsui", gappy, "readings on most days of 2011 and 2012"),
        ("feitsui", lambda g: rw.Gauges(g.sites, g.rain.where(g.rain > 25, 0)), "15 wet days"),
        ("feitsui", lambda g: rw.Gauges(g.sites, 0 * g.rain + g.values[:, :1]), "readings differ"),
        ("wu_river", "johor", r"attach\(radar="),
        ("wu_river", lambda g: g.at(list(g.times[-5:])), "a storm of 2 mm"),
        ("johor", "shimen", r"at most 1 step .*gauges\.total\(\)"),
        ("johor", lambda g: rw.Gauges(g.sites, 0 * g.rain), "readings that differ"),
        ("snowy_range", "feitsui", r"a monthly record.*resample\('MS'\)"),
        ("snowy_range", "johor", "no series in time"),
        ("snowy_range", lambda g: g.at(slice("2001", "2003")), "four years"),
    ],
)
def test_another_kind_of_record_is_refused(name, record, message):
    code = [cell for cell in cells_of(name) if cell.cell_type == "code"]
    names = {"gauges": record(RECORDS[name]()) if callable(record) else RECORDS[record]()}
    exec(code[0].source, names)
    with pytest.raises(ValueError, match=message):
        exec(code[2].source, names)


# Five close gauges that are read at 09:00, with a planted storm whose dates span the new year.
TEN_YEARS = """
rng, times = np.random.default_rng(5), pd.date_range("2001-01-01 09:00", "2011-01-01 09:00")
sites = pd.DataFrame(rng.uniform(0, 9000, (5, 2)), [f"site {n}" for n in range(5)], ["x", "y"])
rain = rng.gamma(0.3, 8, (len(times), 1)) * rng.lognormal(0, 0.2, (len(times), 5))
rain = pd.DataFrame(rain.round(1), times, sites.index)
rain.loc["2004-12-29":"2004-12-30"] += 70
gauges = rw.Gauges(sites, rain, source="Synthetic rain of a test")
dates = slice("2004-12-28", "2005-01-03")
"""


def test_design_rain_runs_on_the_smallest_record_that_it_takes(tmp_path):
    notebook = execute(BY_NAME["design_rain"], tmp_path, gauges=TEN_YEARS)[0]
    assert_reads_well(notebook)
    text = text_of(notebook)
    assert "Synthetic rain of a test" in text and not re.findall("Trentino|1966|Skipped", text)
    assert "With 2004 and 2005 left out" in text and "exceeded in none of the other" in text
    assert numbers(notebook, "a return period of about # years")[0] > 10
    rows = re.findall(r"\n(?:L-CV|L-skewness|Location|Scale|Shape) +(\S+) +(\S+)", text)
    assert len(rows) == 5 and all(ours == packaged for ours, packaged in rows)


@pytest.mark.parametrize(
    ("change", "dates", "message"),
    [
        (lambda g: g.during(slice("1981", "1988")), "1985-06", "10 years at each of 5 gauges"),
        (lambda g: g, slice("1985-06-01", "1985-06-03"), "5 days or more, and this one has 3"),
        (lambda g: g, "1966-11", "1966"),
        (
            lambda g: rw.Gauges(g.sites, g.rain.drop("1985-06-02").asfreq("D")),
            "1985-06",
            "read throughout the storm, and it has 0",
        ),
    ],
)
def test_design_rain_refuses_a_short_record_or_storm(change, dates, message):
    with pytest.raises(ValueError, match=message):
        design_rain.storm_of(change(design_rain.synthetic_example()[0]), dates)


def test_fills_are_not_studied_as_readings(capsys):
    gauges = RECORDS["snowy_range"]()
    readings = studies.checked(rw.fill_gaps(gauges), least_gauges=10)
    pd.testing.assert_frame_equal(readings.rain, gauges.rain)
    assert f"leaves out {gauges.rain.isna().sum().sum()} values" in capsys.readouterr().out


def test_only_the_very_same_record_is_compared_with_the_paper():
    paper = rw.datasets.shimen()
    wetter = rw.Gauges(paper.sites, 2 * paper.rain, paper.crs, source=paper.source)
    assert studies.same_record(rw.datasets.shimen(), paper)
    for other in (wetter, paper.drop("R1"), paper.at(["EV1", "EV2"])):
        assert not studies.same_record(other, paper)


def test_a_verdict_follows_its_claims():
    assert pretty(studies.verdict({"a": True})) == "**Verdict: reproduced.**\n\n*Reproduced:* a."
    assert "partly" in pretty(studies.verdict({"a": True, "b": False}))
    assert "*Reproduced:*" not in pretty(studies.verdict({"b": False}))


def test_a_users_names_stay_text_in_an_answer():
    gauges = rw.Gauges(pd.DataFrame({"x": [0], "y": [0]}), pd.Series([1.0]), source="<b>*a*</b>")
    text = studies.Prose(studies.named(["`<img>`"]), about=gauges).data
    assert re.findall(r"<\w+>|[*`]", text) == ["<small>"]
