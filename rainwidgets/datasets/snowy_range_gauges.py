"""The Snowy Range Observatory, Wyoming."""

import numpy as np
import pandas as pd

from ..analysis.data.gauges import Gauges
from ..analysis.data.units import INCH
from ..analysis.interpolation.methods.nonstationary_kriging import NonstationaryKriging
from ..analysis.messages import check_count
from ..analysis.variograms.variogram import Variogram
from .printed import CREDITS, paper_table
from .random_fields import gaussian_fields

FOOT, MILE = 0.3048, 1609.344
# The report's correlation, 0.928 - 0.0263 per mile, as the variogram of standardised rain.
CORRELATION = Variogram("linear", psill=0.0263 / MILE, nugget=0.072)
UTM_13N = "EPSG:32613"


def snowy_range() -> Gauges:
    """The mean precipitation of each month at 21 gauges, as printed in Choi and Tung (1990).

    The steps are ``"Jan"`` to ``"Dec"``. Positions are rounded to a minute of arc, so the gauges
    stand on 11 spots.
    """
    printed = paper_table("snowy_range", "gauges")
    sites = printed[["years", "in_network_15", "in_network_12"]].assign(
        lon=-_degrees(printed["longitude_dms_west"]),
        lat=_degrees(printed["latitude_dms_north"]),
        elevation=printed["elevation_ft"] * FOOT,
    )
    return Gauges(
        sites,
        _monthly("monthly_mean_in"),
        UTM_13N,
        source=f"Real monthly means, printed in {CREDITS['snowy_range']}",
        notes=["Inches were converted to mm, and feet to metres."],
    )


def snowy_range_kriging(
    *,
    model: int = 1,
    error: str = "kriging",
    unrelated: bool = False,
    climate: Gauges | None = None,
) -> NonstationaryKriging:
    """Nonstationary kriging with the report's printed means, deviations and correlation.

    The report's own maps take ``error="paper"``, and with ``unrelated=True`` its correlation of
    0.028 between gauge 108-2 and every other place (Eq. IV.12). With ``climate=snowy_range()``,
    a target keeps the mean and deviation that all 21 gauges give it, whichever are fitted.
    """
    return NonstationaryKriging(
        model=model,
        correlation=CORRELATION,
        means=_monthly("monthly_mean_in"),
        deviations=_monthly("monthly_sd_in"),
        unrelated={"108-2": 0.028} if unrelated else None,
        error=error,
        climate=climate,
    )


def snowy_range_targets() -> pd.DataFrame:
    """32 targets on an 8 by 4 grid over the gauges. The report does not print its own."""
    xy = snowy_range().xy
    x, y = (
        np.linspace(axis.min(), axis.max(), count) for axis, count in zip(xy.T, (8, 4), strict=True)
    )
    grid = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return pd.DataFrame(grid + 0.001 * MILE, columns=["x", "y"])  # just off the corner gauges


def snowy_range_synthetic(*, years: int = 14, seed: int = 0) -> Gauges:
    """A synthetic monthly record on the report's gauges, with a tenth of the readings missing.

    It is log-normal with the printed means and deviations. Gauge 108-2 has the report's fault as we
    read it: its record is dated a month late.
    """
    rng, printed = np.random.default_rng(seed), snowy_range()
    times = pd.date_range("1974-06-01", periods=12 * check_count("years", years), freq="MS")
    mean, deviation = (
        _monthly(name).to_numpy()[times.month - 1] for name in ("monthly_mean_in", "monthly_sd_in")
    )
    alike = Variogram("exponential", psill=0.928, range=MILE * 0.928 / 0.0263, nugget=0.072)
    normal = gaussian_fields(printed.xy, alike, len(times), rng)
    late = printed.positions(["108-2"])
    normal[:, late] = np.roll(normal[:, late], 1, axis=0)
    spread = np.log1p((deviation / mean) ** 2)
    rain = (mean * np.exp(np.sqrt(spread) * normal - spread / 2)).round(1)
    rain[rng.random(rain.shape) < 0.1] = np.nan
    source = f"Synthetic rain (seed {seed}) on the gauges of {CREDITS['snowy_range']}"
    return Gauges(printed.sites, pd.DataFrame(rain, times, printed.ids), UTM_13N, source=source)


def _monthly(table: str) -> pd.DataFrame:
    months = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
    return (INCH * paper_table("snowy_range", table)).T.set_axis(months)


def _degrees(column: pd.Series) -> pd.Series:
    return column.str.split("-", expand=True).astype(float) @ [1, 1 / 60, 1 / 3600]
