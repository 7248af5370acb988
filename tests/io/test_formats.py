"""Made-up look-alikes of real files read as they stand, and saved in other ways."""

import csv
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.io.look_alikes import DAYS, MARCH, PLACES, RAIN, SAMPLES

pytestmark = pytest.mark.filterwarnings("error")


def cells(text):
    delimiter = ";" if ";" in text else ","
    return list(csv.reader(io.StringIO(text), delimiter=delimiter))


def is_delimited(text):
    return bool(re.search(r"[,;].*\n.*[,;].*\n\Z", text)) and "time rain" not in text


def with_delimiter(delimiter, pad=False, **options):
    def save(text):
        rows, out = cells(text), io.StringIO()
        width = max(map(len, rows)) * pad
        writer = csv.writer(out, delimiter=delimiter, **options)
        writer.writerows(row + [""] * (width - len(row)) for row in rows)
        return (out.getvalue() if is_delimited(text) else text).encode()

    return save


def as_workbook(text):
    if not is_delimited(text) or re.match(r"ZZC\d+,", text):
        return text.encode()
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in cells(text):
        book.active.append([float(x) if re.fullmatch(r" *-?[\d.]*\d", x) else x for x in row])
    book.save(out)
    return out.getvalue()


WAYS = {
    "as published": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "no last break": lambda text: text.rstrip("\n").encode(),
    "blank lines at the end": lambda text: (text + "\n\n").encode(),
    "tabs": with_delimiter("\t"),
    "padded semicolons": with_delimiter(";", pad=True),
    "all quoted": with_delimiter(",", quoting=csv.QUOTE_ALL),
    "workbook": as_workbook,
}


def written(sample, folder, save=str.encode):
    for name, text in sample.files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(save(text))
    return [folder / name for name in sample.files]


def assert_is(sample, gauges, trace=0.0):
    expected = RAIN + np.where(np.arange(6) == 0, trace * sample.traces, 0)[:, None]
    if sample.times is MARCH:
        expected = pd.DataFrame(expected, DAYS).reindex(MARCH)
    assert [id.lstrip("0") for id in gauges.ids] == [id.lstrip("0") for id in sample.ids]
    assert gauges.times.tolist() == sample.times.tolist()
    if "from in to mm" in " ".join(gauges.notes):  # the files hold hundredths of an inch
        expected = np.where(expected > 0.1, (expected / 25.4).round(2) * 25.4, expected)
    assert_allclose(gauges.values, expected)
    assert_allclose(gauges.sites[["lon", "lat"]], np.array(PLACES)[:, :2], atol=0.005)
    assert gauges.sites.get("elevation", pd.Series([212, 348])).tolist() == [212, 348]


@pytest.mark.parametrize("name", SAMPLES)
def test_every_layout_saved_in_every_way(name, tmp_path):
    sample = SAMPLES[name]
    for way, save in WAYS.items():
        paths = written(sample, tmp_path, save)
        sources = (paths[0], paths[1:]) if sample.listed else (paths,)
        try:
            assert_is(sample, rw.read_gauges(*sources, trace=0.05), 0.05)
        except Exception as error:
            error.add_note(f"Saved as: {way}")
            raise


@pytest.mark.parametrize("name", SAMPLES)
def test_every_layout_as_one_zip(name, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file, text in {"README.txt": "Made up.", **SAMPLES[name].files}.items():
            archive.writestr(f"download/{file}", text)
    assert_is(SAMPLES[name], rw.read_gauges(tmp_path / "all.zip"))
