import numpy as np
import pytest

from rainwidgets.compute.rain.scores import scores


def test_scores_of_a_worked_example():
    found = scores(np.array([10, 30, 5.0]), np.array([14, 20, np.nan]), np.array([16, 25, 1.0]))
    spread = np.sqrt(((4 / 24) ** 2 + (10 / 50) ** 2) / 2)
    assert found == pytest.approx(
        {
            "count": 2, "me": -3, "mae": 7, "rmse": 58**0.5, "kg": (1 + spread) / (1 - spread),
            "skae": -0.5, "skv": 2.5**0.5, "ase": 20.5**0.5, "mean_standardised_error": -0.5,
            "rmsse": 2.5**0.5, "sum_abs_error": 14, "re": 14 / 34, "re_observed": 14 / 40,
        }
    )  # fmt: skip


def test_a_dry_step_is_perfect_and_has_no_standardised_score():
    found = scores(*np.zeros((3, 4)))
    assert (found["rmse"], found["kg"]) == (0, 1) and np.isnan(found["rmsse"])
