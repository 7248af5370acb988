import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import rainwidgets as rw
from rainwidgets.analysis.data.gauges import day_first_of, notes_of, repairs_of, with_day_first
from rainwidgets.analysis.messages import Message
from rainwidgets.io.archive import VERSION
from rainwidgets.widgets.workspace import SAVED
from tests.helpers import dated
from tests.widgets.workspaces.write_repaired import CASES, LOOK_ALIKES, record, repaired

KEPT = Path(__file__).parent / "workspaces"


def sample(**columns):
    """What every file in `workspaces` holds. All of it is made up."""
    sites = pd.DataFrame(
        {
            "x": [2.7e5, 2.8e5, 2.75e5],
            "y": [2.72e6, 2.72e6, 2.73e6],
            "name": ["Järn", "=1+1", None],
            **columns,
        },
        ["007", "<b>", "c"],
    )
    times = pd.date_range("2020-01-01", periods=2, freq="h", unit="us")  # as in the files
    rain = pd.DataFrame([[1.5, 2, 4], [0, np.nan, 7]], times, sites.index)
    axes = {"y": [2.72e6, 2.73e6], "x": [2.7e5, 2.8e5]}
    radar = xr.DataArray(
        np.arange(8.0).reshape(2, 2, 2),
        {"time": times, **axes},
        attrs={"units": "mm", "crs": "EPSG:3826"},
    )
    gauges = rw.Gauges(
        sites, rain, "EPSG:3826", source="Synthetic", notes=["A note."], filled=rain == 2
    )
    region = shapely.box(2.69e5, 2.71e6, 2.81e5, 2.74e6)
    return rw.Workspace(
        gauges.attach(region=region, dem=xr.DataArray([[5.0, 6], [7, 8]], axes), radar=radar),
        step=times[0],
        selected=["007", "c"],
        variogram=rw.Variogram(
            "matern", psill=1 / 3, range=9e3, nugget=0.1, azimuth=20, ratio=0.5, kappa=0.8
        )
        + rw.Variogram("linear", psill=1e-5),
        bins=4,
        estimator="cressie",
        fit_nugget=False,
        method="idw",
        options={"neighbors": 2},
        layer="radar",
        catchments={"upper": region - shapely.box(2.72e5, 2.72e6, 2.73e5, 2.73e6)},
        catchment="upper",
        clip=True,
        probe=(2.74e5, 2.725e6),
        criterion="max",
        new_sites=[(2.76e5, 2.722e6)],
        networks={"mine": (("c",), ((2.71e5, 2.721e6),))},
    )


def later_sample(**columns):
    """With what version 3 added."""
    workspace = sample(**columns)
    times = workspace.gauges.times
    workspace.update(
        period=tuple(times),
        sums="D",
        quantile=0.75,
        depth=2.5,
        member=3,
        scale=(0, 12),
        markers=False,
        proposal=["<b>"],
        ignored=(("007", "outlier", *times),),
        export={"what": "catchments", "format": "swmm", "crs": "EPSG:32651", "spacing": 250.0},
    )
    return workspace


def fifth_sample(**columns):
    """With what version 5 added."""
    workspace = later_sample(**columns)
    workspace.update(refit="matern", base_map="terrain")
    return workspace


def sixth_sample():
    """With what version 6 added."""
    workspace = fifth_sample(upkeep=[1.5, 2, 3])
    workspace.update(cost="upkeep", new_cost=4, budget=6.5, weights={"upper": 2})
    workspace.update(season=(11, 2), keep=["<b>"], closed=["007"])
    return workspace


def latest_sample():
    """With what version 7 added."""
    workspace = sixth_sample()
    workspace.update(duration="6h", return_period=25, fixed_interval_correction=True)
    workspace.update(idf_place="catchment", idf_quantity="depth")
    return workspace


def assert_is_the_sample(opened, version=1):
    samples = {1: sample, 2: sample, 5: fifth_sample, 6: sixth_sample, 7: latest_sample}
    expected = samples.get(version, later_sample)()
    for name in set(SAVED) - {"gauges"}:
        assert getattr(opened, name) == getattr(expected, name), name
    for name in ("sites", "rain", "filled"):
        pd.testing.assert_frame_equal(
            getattr(opened.gauges, name),
            getattr(expected.gauges, name),
            check_freq=False,
            check_index_type=False,
            check_column_type=False,
        )
    for name in ("crs", "source", "notes", "region"):
        assert getattr(opened.gauges, name) == getattr(expected.gauges, name)
    for name in ("dem", "radar"):
        xr.testing.assert_equal(getattr(opened.gauges, name), getattr(expected.gauges, name))
    xr.testing.assert_allclose(opened.field, expected.field)


def test_a_workspace_reopens_the_same(tmp_path):
    latest_sample().save(tmp_path / "w.rainwidgets")
    assert_is_the_sample(rw.Workspace.open(tmp_path / "w.rainwidgets"), VERSION)


@pytest.mark.parametrize(
    "gauges",
    [rw.datasets.shimen(), rw.datasets.feitsui_synthetic(), rw.datasets.snowy_range()],
    ids=range(3),
)
def test_other_gauges_reopen_the_same(gauges, tmp_path):
    rw.Workspace(gauges).save(tmp_path / "w.rainwidgets")
    opened = rw.Workspace.open(tmp_path / "w.rainwidgets").gauges
    assert (
        opened.sites.equals(gauges.sites)
        and opened.rain.equals(gauges.rain)
        and opened.crs == gauges.crs
    )


@pytest.mark.parametrize(
    "gauges",
    [
        dated(pd.date_range("2021-10-30", periods=60, freq="h", tz="Europe/Berlin"), label="start"),
        dated(pd.date_range("2021-03-27 09:00", periods=40, tz="Europe/London")),
        dated(pd.date_range("2021-03-27", periods=40, tz="+05:30"))
        .resample("W", coverage=0.5)
        .at(slice(None, None, 2)),
        dated(pd.date_range("2021-03-01 10:00", periods=48, freq="h")).total(),
        dated(pd.date_range("2021-03-01", periods=3).date),
        dated(xr.date_range("2000-01-01", periods=60, calendar="noleap")),
    ],
    ids=range(6),
)
def test_the_file_keeps_the_clock(gauges, tmp_path):
    rw.Workspace(gauges).save(tmp_path / "w.rainwidgets")
    opened = rw.Workspace.open(tmp_path / "w.rainwidgets").gauges
    assert opened.intervals.equals(gauges.intervals) and opened.notes == gauges.notes
    assert opened.total("2000-02" if "noleap" in str(opened.notes) else None).rain.equals(
        gauges.total("2000-02" if "noleap" in str(gauges.notes) else None).rain
    )


def test_version_1_gets_its_zone_back_from_the_notes():
    """Written by b0c5787: synthetic months in Berlin, of which month m has 10 m mm."""
    gauges = rw.Workspace.open(KEPT / "version_1_zoned.rainwidgets").gauges
    assert gauges.times[0] == pd.Timestamp("2000-12-31 23:00")
    assert (
        gauges.at("2001-07").values[0, 0] == rw.monthly_statistics(gauges)["mean"].loc[7, "a"] == 70
    )


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_file_of_every_version_opens(version):
    assert_is_the_sample(rw.Workspace.open(KEPT / f"version_{version}.rainwidgets"), version)


def schema(value):
    """The keys of a JSON document, without its values."""
    if isinstance(value, dict):
        return {key: schema(item) for key, item in value.items()}
    return [schema(item) for item in value] if isinstance(value, list) else None


@pytest.mark.parametrize("case", ["", "_daily", "_events"])
def test_the_schema_changes_only_with_the_version(case, tmp_path):
    (rw.Workspace(repaired(case[1:])) if case else latest_sample()).save(tmp_path / "w.rainwidgets")
    now, kept = (
        schema(json.loads(zipfile.ZipFile(path).read("workspace.json")))
        for path in (tmp_path / "w.rainwidgets", KEPT / f"version_{VERSION}{case}.rainwidgets")
    )
    assert now == kept


def kept_gauges(name):
    return rw.Workspace.open(KEPT / f"version_{name}.rainwidgets").gauges


def reopened(gauges, folder):
    rw.Workspace(gauges).save(folder / "w.rainwidgets")
    return rw.Workspace.open(folder / "w.rainwidgets").gauges


def edited(name, folder, **fields):
    """The gauges of a kept file, with some of their fields replaced."""
    path = folder / "edited.rainwidgets"
    with zipfile.ZipFile(KEPT / f"version_{name}.rainwidgets") as old:
        members = {member: old.read(member) for member in old.namelist()}
    document = json.loads(members["workspace.json"])
    document["state"]["dict"]["gauges"]["gauges"]["dict"] |= fields
    with zipfile.ZipFile(path, "w") as new:
        for member, content in (members | {"workspace.json": json.dumps(document)}).items():
            new.writestr(member, content)
    return rw.Workspace.open(path).gauges


@pytest.mark.parametrize("case", CASES)
def test_the_file_keeps_the_repairs(case, tmp_path):
    gauges = repaired(case)
    opened = reopened(gauges, tmp_path)
    assert repairs_of(opened) == repairs_of(gauges)
    pd.testing.assert_frame_equal(opened.repairs, gauges.repairs)


@pytest.mark.parametrize("day_first", [True, False, None])
def test_the_file_keeps_the_day_order_and_the_parts_of_notes(day_first, tmp_path):
    note = Message("A.", "B.", widget_cause="C.", widget_remedy="", arguments=["crs"], files=["f"])
    opened = reopened(with_day_first(record(["storm"], notes=[note]), day_first), tmp_path)
    assert day_first_of(opened) is day_first and vars(notes_of(opened)[0]) == vars(note)


def test_the_notes_of_a_present_file_are_only_text(tmp_path):
    notes = [*repaired("events").notes, "Dates were read with the day first."]
    opened = reopened(record(repaired("events").times, notes=notes), tmp_path)
    assert opened.notes == notes and opened.repairs.empty and day_first_of(opened) is None


@pytest.mark.parametrize("name", [*(f"3_{case}" for case in CASES), "2_daily", "2_events"])
def test_older_files_get_their_repairs_back_from_the_notes(name):
    found, expected = repairs_of(kept_gauges(name)), repairs_of(repaired(name[2:]))
    assert len(found) == len(expected) > 1
    for old, new in zip(found, expected, strict=True):
        new = new._replace(by=new.by and float(f"{new.by:.4g}"), mm=round(new.mm, 1))
        if name == "3_resampled":  # the steps that were repaired are gone
            new = new._replace(interval=None, step=None)
        if new.unread and name in ("3_resampled", "2_daily"):  # no marks show the days
            new = new._replace(unread="unknown")
        assert old == new


@pytest.mark.parametrize("name", ["2_daily", "3_daily", "3_hourly", "3_events", "4_daily"])
def test_a_repair_is_not_made_again_after_opening(name, tmp_path):
    findings = [row for row in CASES[name[2:]][0]()[1] if row["repair"] != "missing"]
    for gauges in (kept_gauges(name), reopened(kept_gauges(name), tmp_path)):
        with pytest.warns(rw.RainWarning, match=f"Skipped {len(findings)} repairs"):
            again = rw.repair(gauges, findings)
        assert again.rain.equals(gauges.rain) and again.repairs.equals(gauges.repairs)


def test_notes_that_only_look_like_repairs_stay_notes(tmp_path):
    assert kept_gauges("3_daily").notes[: len(LOOK_ALIKES)] == LOOK_ALIKES
    assert edited("3_daily", tmp_path, notes=[*LOOK_ALIKES, 7, None]).repairs.empty


def test_older_files_get_their_day_order_back_from_the_notes(tmp_path):
    day, month = (f"Dates were read with the {unit} first." for unit in ("day", "month"))
    assert day_first_of(kept_gauges("3_day_first")) is True
    for notes, day_first in [([month], False), ([day, month], None), ([], None)]:
        assert day_first_of(edited("3_day_first", tmp_path, notes=notes)) is day_first


def test_a_crs_settles_the_older_notes_that_ask_for_one(tmp_path):
    gauges = kept_gauges("3_day_first")
    asking = set(gauges.notes) - set(gauges.attach(crs="EPSG:3826").notes)
    assert asking == {"x and y were taken as metres on a plane. Give crs= for a base map."}
    other = "x and y were used rather than lon and lat. Give their crs= for a base map."
    gauges = edited("3_day_first", tmp_path, notes=[other])
    assert gauges.notes == [other] and "=" not in notes_of(gauges)[0].for_widget
    assert not gauges.attach(crs="EPSG:3826").notes


def test_a_newer_version_says_to_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "w.rainwidgets", "w") as archive:
        archive.writestr(
            "workspace.json",
            json.dumps({"format": "rainwidgets workspace", "version": VERSION + 1}),
        )
    with pytest.raises(ValueError, match="Upgrade rainwidgets"):
        rw.Workspace.open(tmp_path / "w.rainwidgets")


def test_a_damaged_file_is_refused_or_unharmed(tmp_path):
    content, rng, refused = (
        (KEPT / "version_1.rainwidgets").read_bytes(),
        np.random.default_rng(0),
        0,
    )
    for at in rng.integers(len(content), size=60):
        broken = content[:at] + (
            b"" if at % 4 == 0 else bytes([content[at] ^ 0x55]) + content[at + 1 :]
        )
        (tmp_path / "w.rainwidgets").write_bytes(broken)
        try:
            opened = rw.Workspace.open(tmp_path / "w.rainwidgets")
        except ValueError as error:
            refused += "is damaged" in str(error)
        else:
            assert_is_the_sample(opened)
    assert refused > 30
