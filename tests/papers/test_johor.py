"""Mohd Aziz and others (2019): its variograms and its annealing."""

import json

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.papers.textbook import SHAPES, ordinary_kriging, subsets
from tests.shared_data import shared_path

JOHOR = rw.datasets.johor_synthetic()
TABLE_1 = {
    "spherical": (1.0783, 1.498, 1.04903),
    "exponential": (0.93917, 1.5568, 1.05449),
    "gaussian": (1.1962, 1.7059, 1.01199),
}


def printed(model, total=False):
    """Eqs. 2 to 4 with Table 1, for metres."""
    nugget, sill, degrees = TABLE_1[model]
    shape = {
        "spherical": lambda r: SHAPES["spherical"](r, 1),
        "exponential": lambda r: 1 - np.exp(-3 * r),
        "gaussian": lambda r: 1 - np.exp(-3 * r**2),
    }[model]
    return lambda h: nugget + (sill - total * nugget) * shape(h / 111_200 / degrees)


@pytest.mark.parametrize("sill", ["partial", "total"])
@pytest.mark.parametrize("model", TABLE_1)
def test_eqs_2_to_4(model, sill):
    lags, ours = np.array([5e3, 40e3, 117e3, 300e3]), rw.datasets.johor_variograms(sill=sill)[model]
    assert_allclose(ours(lags), printed(model, sill == "total")(lags), rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "ase"), [("spherical", 1.154), ("exponential", 1.185), ("gaussian", 1.155)]
)
def test_eqs_5_to_14_and_the_standard_errors_of_table_2(model, ase):
    rain, errors, variances = JOHOR.values[0], [], []
    for others in ~np.eye(84, dtype=bool):
        weights, variance = ordinary_kriging(printed(model), JOHOR.xy[others], JOHOR.xy[~others])
        errors += [*(weights @ rain[others] - rain[~others])]
        variances += [*variance]
    z = errors / np.sqrt(variances)
    found = rw.cross_validate(rw.Kriging(rw.datasets.johor_variograms()[model]), JOHOR).scores
    assert_allclose(
        found[["me", "rmse", "ase", "mean_standardised_error", "rmsse"]],
        [
            np.mean(errors),
            np.mean(np.square(errors)) ** 0.5,
            np.mean(variances) ** 0.5,
            z.mean(),
            np.mean(z**2) ** 0.5,
        ],
        atol=1e-3,
    )
    assert found["ase"] == pytest.approx(ase, rel=0.05)


def test_annealing_follows_the_papers_eight_steps():
    few, targets = JOHOR.select(JOHOR.ids[:9]), JOHOR.xy[9:]
    energies = np.array(
        [
            ordinary_kriging(printed("gaussian"), few.xy[rows], targets)[1].mean()
            for rows in subsets(9, 4)
        ]
    )
    model = rw.datasets.johor_variograms()["gaussian"]
    found = rw.design_network(
        few, model, size=4, targets=targets, method="anneal", schedule="paper"
    )
    history = found.history
    assert_allclose(history["temperature"], 1000 * few.values.var(ddof=1) * 0.9**history.index)
    assert (history["trials"] == 900).all()
    assert history["accepted"].iloc[0] > 890 and history["accepted"].iloc[-1] < 45
    assert found.objective == pytest.approx(energies.min(), rel=1e-3) == history["best"].iloc[-1]
    # Accepting a rise with the chance exp(-rise / T) visits networks by Boltzmann's law.
    visits = np.exp((energies.min() - energies) / history[["temperature"]].to_numpy())
    misfit = (history["objective"] - visits @ energies / visits.sum(axis=1)) / energies.std()
    assert misfit.abs().max() < 0.3 and abs(misfit.tail(45).mean()) < 0.03
    assert rw.design_network(few, model, size=4).history is None


def test_each_of_the_three_stopping_rules():
    def history(**schedule):
        return rw.design_network(
            JOHOR.select(JOHOR.ids[:12]), size=5, method="anneal", schedule=schedule
        ).history

    assert len(history(temperatures=3)) == 3
    assert len(history(slight=10.0, patience=4)) == 4
    frozen = history(patience=400)["accepted"]
    assert frozen.iloc[-1] == 0 and frozen.iloc[:-1].all()


def test_the_synthetic_gauges_stand_inside_johors_real_outline():
    states = json.loads(
        shared_path("open_data/upstream/administrative_1_state.geojson").read_text()
    )
    (johor,) = (each for each in states["features"] if each["properties"]["state"] == "Johor")
    real = JOHOR.outline(johor)
    assert real.symmetric_difference(JOHOR.region).area < 0.03 * real.area
    assert shapely.distance(real, shapely.points(JOHOR.xy)).max() < 1500
