"""What Windows and macOS do differently, imitated so that it can be tested on any system."""

import ctypes
import os
import platform
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

import netCDF4
import pytest
from numpy.testing import assert_allclose
from packaging.requirements import Requirement

import rainwidgets as rw
from rainwidgets.io.writing import dss
from tests.io import engines
from tests.io.test_every_file import FILES, GAUGES, KRIGING
from tests.shared_data import ROOT

RESULTS = FILES | {"a.rainwidgets": (rw.Workspace.save, rw.Workspace(GAUGES))}


@pytest.mark.parametrize("name", RESULTS)
def test_no_result_is_made_in_a_folder_that_windows_keeps_private(name, tmp_path, monkeypatch):
    modes, mkdir = [], os.mkdir

    def noting(path, mode=0o777, **rest):
        modes.append(mode)
        mkdir(path, mode, **rest)

    monkeypatch.setattr(os, "mkdir", noting)
    write, result = RESULTS[name]
    write(result, tmp_path / name)
    assert set(modes) == {0o777}


@pytest.fixture(params=["links", "no links"])
def folder(request, tmp_path, monkeypatch):
    """A user's folder, which also holds the temporary files, and a netCDF4 that cannot open it."""

    real = netCDF4.Dataset

    class Dataset:
        def __new__(cls, filename, *arguments, **options):
            if not str(filename).isascii():
                raise PermissionError(13, "Permission denied", filename)
            return real(filename, *arguments, **options)

    def refuse(*arguments):
        raise OSError("A required privilege is not held by the client")

    (folder := tmp_path / "Jörg 雨").mkdir()
    monkeypatch.setattr(netCDF4, "Dataset", Dataset)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    if request.param == "no links":
        monkeypatch.setattr(Path, "symlink_to", refuse)
    return folder


def test_netcdf_is_written_and_read_under_any_name(folder):
    rain = KRIGING.grid(4000, chunks=3)["rain"]
    rw.write_grid(rain, path := folder / "Plön.nc")
    assert list(folder.iterdir()) == [path] and not path.is_symlink()
    with zipfile.ZipFile(packed := folder / "a.zip", "w") as archive:
        archive.write(path, path.name)
    for source in (path, packed):
        assert_allclose(rw.read_radar(source).sortby("y"), rain, rtol=1e-6)


@engines.needs_dss
def test_a_dss_file_under_any_name_keeps_its_records(folder):
    for part in (GAUGES.times[:4], GAUGES.times[4:]):
        rw.write_series(GAUGES.at(part), folder / "Plön.dss")
    (folder / "Plön.dss").rename(path := folder.parent / "a.dss")
    found = engines.dss(path)["/RAINWIDGETS/R1/PRECIP-INC//1Day/OBSERVED/"]
    assert_allclose(found, GAUGES.rain["R1"])


@pytest.mark.parametrize(
    ("system", "machine", "built"),
    [
        ("darwin", "arm64", False), ("darwin", "x86_64", False), ("linux", "aarch64", False),
        ("win32", "ARM64", False), ("win32", "AMD64", True), ("linux", "x86_64", True),
    ],
)  # fmt: skip
def test_dss_is_installed_and_written_on_the_same_machines(
    system, machine, built, tmp_path, monkeypatch
):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    marker = Requirement(*project["optional-dependencies"]["dss"]).marker
    assert marker.evaluate({"sys_platform": system, "platform_machine": machine}) == built
    monkeypatch.setitem(sys.modules, "hecdss", None)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(sys, "platform", system)
    with pytest.raises(ImportError if built else ValueError, match="pip install|cannot load"):
        rw.write_series(GAUGES, tmp_path / "a.dss")


@engines.needs_dss
def test_a_dss_library_that_fails_to_load_is_refused(tmp_path, monkeypatch):
    def too_old(path):
        raise OSError("version `GLIBC_2.34' not found")

    monkeypatch.setattr(ctypes, "CDLL", too_old)
    assert not dss.dss_can_load()
    with pytest.raises(ValueError, match="cannot load on this machine.*write .csv"):
        rw.write_series(GAUGES, tmp_path / "a.dss")
