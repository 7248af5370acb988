import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from rainwidgets.compute.models import distances


@pytest.mark.parametrize("gap", [0, 1e-3, 5, 40, 1000])
def test_many_distances_keep_their_digits(gap):
    rng = np.random.default_rng(0)
    targets, gauges = (7e6 + rng.uniform(0, 1e5, (count, 2)) for count in (400, 100))
    targets[3] = gauges[7] + (gap, 0)
    assert_allclose(distances(targets, gauges), cdist(targets, gauges), rtol=1e-7)
