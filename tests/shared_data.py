"""Reference answers and open data that lie beside the checkout, and are never part of it."""

import os
from pathlib import Path

import pandas as pd
import pytest

import rainwidgets as rw

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("RAINWIDGETS_SHARED", ROOT.parent / "shared"))


def shared_path(*parts):
    """A file or folder of the shared data; skips the test where it is absent."""
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip(f"needs {'/'.join(parts)} in ../shared or in RAINWIDGETS_SHARED")
    return path


def open_gauges(name):
    """The tidy copy of an open data set, read without the package's own reader."""
    folder = shared_path("open_data", name)
    sites = pd.read_csv(folder / "gauges.csv", index_col="id", dtype={"id": str})
    rain = pd.read_csv(next(folder.glob("rain.csv*")), index_col=0, parse_dates=True)
    return rw.Gauges(sites, rain, source=f"Real open data: {name}")
