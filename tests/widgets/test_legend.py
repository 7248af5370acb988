import re

import pytest

from rainwidgets.plot.style import RAIN_SCALE
from rainwidgets.widgets.map.legend import Legend


@pytest.mark.parametrize("low", [0.0, -0.0, -0.3])
def test_zero_has_no_sign(low):
    legend = Legend()
    legend.show([("Rain (mm)", RAIN_SCALE, low, 10.0)])
    assert re.findall(">([^<]*)</span>", legend.value) == ["0", "2", "4", "6", "8", "10"]
