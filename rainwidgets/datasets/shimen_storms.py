"""The Shimen reservoir catchment, Taiwan."""

from ..analysis.data.gauges import Gauges
from .printed import CREDITS, paper_table


def shimen() -> Gauges:
    """Ten real storm totals at 14 gauges, as printed in Wu, Chen and Yang (2011).

    The ``role`` column of the sites gives the paper's calibration and validation gauges.
    """
    return Gauges(
        paper_table("shimen", "gauges"),
        paper_table("shimen", "event_totals_mm").T,
        crs="EPSG:3826",
        source=f"Real storm totals, printed in {CREDITS['shimen']}",
        notes=["The paper names no datum; its coordinates fall in the right place as EPSG:3826."],
    )
