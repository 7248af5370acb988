"""Rain-gauge geostatistics in Jupyter."""
# ruff: noqa

import importlib

__version__ = "0.1.0"

from .analysis.distance_methods import IDW, ArithmeticMean, Thiessen
from .analysis.gauges import Gauges
from .analysis.messages import RainWarning
from .analysis.validation import cross_validate
from .analysis.variogram import Variogram

_AREAS = ["analysis.kriging", "analysis.empirical", "analysis.fitting", "analysis.catchment", "analysis.splits", "io", "analysis.network.design", "analysis.network.network", "analysis.network.curve", "analysis.records.series", "analysis.records.gaps", "analysis.records.smoother", "analysis.records.nonstationary", "analysis.records.checks", "analysis.radar.storms", "analysis.radar.space_time", "analysis.radar.framework", "analysis.radar.judging", "analysis.radar.merging", "io.gauge_files", "io.geodata", "io.writers", "widgets"]


def __getattr__(name):  # type: ignore
    if name in ("datasets", "plot", "io", "widgets", "analysis", "compute"):
        return importlib.import_module(f".{name}", __name__)
    errors = []
    for area in _AREAS if not name.startswith("_") else []:
        try:
            return getattr(importlib.import_module(f".{area}", __name__), name)
        except Exception as error:
            if not isinstance(error, AttributeError):
                errors.append(f"{area}: {error!r}")
    raise AttributeError(f"rainwidgets has no {name!r} {errors}")
