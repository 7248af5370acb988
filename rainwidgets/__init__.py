"""Rain-gauge geostatistics in Jupyter.

The public interface is the names in ``__all__``, with those of ``datasets`` and ``plot``.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import datasets
from .analysis.data.gauges import Gauges
from .analysis.extremes.depth_area import depth_area
from .analysis.extremes.design_rain import DesignRain
from .analysis.extremes.maxima import annual_maxima
from .analysis.interpolation.catchment import catchment_rainfall
from .analysis.interpolation.method_comparison import compare_methods
from .analysis.interpolation.methods.arithmetic_mean import ArithmeticMean
from .analysis.interpolation.methods.fuzzy_idw import FuzzyIDW
from .analysis.interpolation.methods.gaussian_smoother import GaussianSmoother
from .analysis.interpolation.methods.idw import IDW
from .analysis.interpolation.methods.kriging import Kriging
from .analysis.interpolation.methods.nonstationary_kriging import NonstationaryKriging
from .analysis.interpolation.methods.radar_kriging import RadarKriging
from .analysis.interpolation.methods.rain_kriging import RainKriging
from .analysis.interpolation.methods.thiessen import Thiessen
from .analysis.interpolation.validation import cross_validate
from .analysis.messages import RainWarning
from .analysis.network.comparison import compare_networks
from .analysis.network.curve import network_curve
from .analysis.network.design import design_network
from .analysis.network.network import evaluate_network
from .analysis.provenance import __version__ as __version__
from .analysis.radar.clusters import cluster_gauges, influential_gauges
from .analysis.radar.comparison import compare_merging, compare_with_radar, virtual_gauges
from .analysis.radar.network_design import design_by_radar
from .analysis.radar.reference import RadarReference
from .analysis.radar.space_time import ProductSum, space_time_variogram
from .analysis.radar.storms import find_storms, storm_characteristics, storm_totals
from .analysis.records.checks import check_gauges
from .analysis.records.gaps import compare_fills, fill_gaps
from .analysis.records.repairs import repair
from .analysis.records.series import (
    annual_trend,
    autocorrelation,
    correlation_by_distance,
    monthly_statistics,
    seasonality,
    standardise,
)
from .analysis.variograms.empirical import empirical_variogram
from .analysis.variograms.fitting import fit_variogram
from .analysis.variograms.random_splits import compare_variograms
from .analysis.variograms.variogram import Variogram
from .io.reading.gauge_files import read_gauges
from .io.reading.geodata import read_catchments, read_radar, read_raster
from .io.writing.geojson import write_isohyets, write_network
from .io.writing.grids import write_grid
from .io.writing.series import write_series
from .io.writing.tables import write_table

if TYPE_CHECKING:
    from . import plot
    from .widgets import (
        GaugeMap,
        GaugeRecords,
        KrigingViewer,
        NetworkComparator,
        VariogramFitter,
        Workspace,
        check_answer,
        explore,
        interact,
        show,
    )

__all__ = [
    "IDW",
    "ArithmeticMean",
    "DesignRain",
    "FuzzyIDW",
    "GaugeMap",
    "GaugeRecords",
    "Gauges",
    "GaussianSmoother",
    "Kriging",
    "KrigingViewer",
    "NetworkComparator",
    "NonstationaryKriging",
    "ProductSum",
    "RadarKriging",
    "RadarReference",
    "RainKriging",
    "RainWarning",
    "Thiessen",
    "Variogram",
    "VariogramFitter",
    "Workspace",
    "annual_maxima",
    "annual_trend",
    "autocorrelation",
    "catchment_rainfall",
    "check_answer",
    "check_gauges",
    "cluster_gauges",
    "compare_fills",
    "compare_merging",
    "compare_methods",
    "compare_networks",
    "compare_variograms",
    "compare_with_radar",
    "correlation_by_distance",
    "cross_validate",
    "datasets",
    "depth_area",
    "design_by_radar",
    "design_network",
    "empirical_variogram",
    "evaluate_network",
    "explore",
    "fill_gaps",
    "find_storms",
    "fit_variogram",
    "influential_gauges",
    "interact",
    "monthly_statistics",
    "network_curve",
    "plot",
    "read_catchments",
    "read_gauges",
    "read_radar",
    "read_raster",
    "repair",
    "seasonality",
    "show",
    "space_time_variogram",
    "standardise",
    "storm_characteristics",
    "storm_totals",
    "virtual_gauges",
    "write_grid",
    "write_isohyets",
    "write_network",
    "write_series",
    "write_table",
]


def __getattr__(name: str) -> Any:
    """Load the plotting and widget libraries only once something of theirs is named."""
    if name == "plot":
        return importlib.import_module(".plot", __name__)
    if name in __all__:
        return getattr(importlib.import_module(".widgets", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
