"""Plain functions from a result to a plotly figure. The widgets draw with these."""

from .charts import bars, lines, points, reliability, validation, weights
from .double_mass_curves import double_mass
from .extremes import depth_area, growth_curve, idf
from .findings import finding
from .hyetographs import hyetograph
from .maps import clusters, field, network
from .networks import radar_scores, radar_variograms, tradeoff
from .records import availability, memberships, series
from .variograms import variogram

__all__ = [
    "availability",
    "bars",
    "clusters",
    "depth_area",
    "double_mass",
    "field",
    "finding",
    "growth_curve",
    "hyetograph",
    "idf",
    "lines",
    "memberships",
    "network",
    "points",
    "radar_scores",
    "radar_variograms",
    "reliability",
    "series",
    "tradeoff",
    "validation",
    "variogram",
    "weights",
]
