"""Agreement with R gstat 2.1 on the Swiss rainfall of 8 May 1986."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.shared_data import SHARED, shared_path

CASES_FILE = SHARED / "reference" / "gstat_sic97" / "cases.json"
CASES = json.loads(CASES_FILE.read_text())["cases"] if CASES_FILE.exists() else {}
MODELS = {
    "Sph": "spherical", "Exp": "exponential", "Gau": "gaussian", "Cir": "circular",
    "Pen": "pentaspherical", "Mat": "matern", "Pow": "power", "Lin": "linear",
}  # fmt: skip
DRIFTS = {"rainfall ~ 1": None, "rainfall ~ x + y": "linear", "rainfall ~ elevation": "elevation"}


def cases(kind):
    found = [pytest.param(case, id=name) for name, case in CASES.items() if case["kind"] == kind]
    return pytest.mark.parametrize("case", found or [{"file": "cases.json"}])


def answer(case):
    return pd.read_csv(shared_path("reference", "gstat_sic97", case["file"]))


def gauges(which):
    table = answer({"file": "sic97.csv"}).set_index("id")
    if which != "all":
        table = table[table["is_training"] == (which == "training")]
    return rw.Gauges(table, table["rainfall"])


def variogram(spec):
    azimuth, ratio = spec["anis"] or (0, 1)
    shape = {name: spec[name] for name in ("psill", "range", "nugget")}
    return rw.Variogram(
        MODELS[spec["model"]], **shape, kappa=spec["kappa"] or 1.5, azimuth=azimuth, ratio=ratio
    )


def kriging(case):
    return rw.Kriging(
        variogram(case["variogram"]),
        neighbors=case["nmax"],
        drift=DRIFTS[case["formula"]],
        mean=case.get("beta"),
        measurement_error=case["variogram"]["err"],
        clip=False,
    )


def agree(ours, theirs):
    assert_allclose(np.ravel(ours), theirs, rtol=1e-8, atol=1e-8)


@cases("krige")
def test_kriging(case):
    expected = answer(case)
    fitted, targets = kriging(case).fit(gauges(case["data"])), gauges(case["targets"])
    if case["block"]:
        squares = {i: (*(xy - 10_000), *(xy + 10_000)) for i, xy in enumerate(targets.xy)}
        result = fitted.areal(squares, spacing=5000)
    else:
        result = fitted.predict(targets.sites)
    agree(result["rain"], expected["pred"])
    agree(result["variance"], expected["var"])


@cases("cv")
def test_cross_validation(case):
    expected = answer(case)
    result = rw.cross_validate(kriging(case), gauges(case["data"]))
    agree(result.table["predicted"], expected["pred"])
    agree(result.table["variance"], expected["var"])
    agree(result.scores["rmse"], case["rmse"])
    agree(result.scores["skae"], -expected["zscore"].mean())


@cases("idw")
def test_idw(case):
    expected = answer(case)
    idw = rw.IDW(case["power"], neighbors=case["nmax"]).fit(gauges("training"))
    agree(idw.predict(gauges("holdout").sites)["rain"], expected["pred"])


@cases("variogram")
def test_empirical_variogram(case):
    expected, args = answer(case), case["args"]
    table = rw.empirical_variogram(
        gauges("training"),
        bins=case["boundaries"],
        estimator="cressie" if args["cressie"] else "classical",
        directions=args["alpha"] or None,
        tolerance=args["tol.hor"],
        drift=DRIFTS[case["formula"]],
    ).table
    assert table["pairs"].tolist() == expected["np"].tolist()
    agree(table["lag"], expected["dist"])
    agree(table["gamma"], expected["gamma"])


@cases("curves")
def test_model_curves(case):
    expected = answer(case)
    for name, spec in case["models"].items():
        agree(variogram(spec)(expected["h"]), expected[name])


@cases("fit")
def test_fits_are_no_worse(case):
    expected = answer(case)
    empirical = rw.empirical_variogram(gauges("training"), bins=np.arange(16) * 8000)
    lag, gamma, pairs = empirical.table.to_numpy().T
    for row in expected.itertuples():
        name, weight = ("pairs", pairs) if row.method == 1 else ("pairs/lag2", pairs / lag**2)
        fitted = rw.fit_variogram(empirical, MODELS[row.model], weights=name)
        assert weight @ (fitted(lag) - gamma) ** 2 <= row.sserr * (1 + 1e-6), row


@cases("workflow")
def test_usual_workflow(case):
    expected = answer(case).set_index("candidates")
    empirical = rw.empirical_variogram(gauges("training"), bins=case["boundaries"])
    for model in ("Sph", "Exp"):
        fitted = rw.fit_variogram(empirical, MODELS[model], weights="pairs/lag2")
        assert fitted.range == pytest.approx(expected.loc[model, "range"], rel=1e-3)
