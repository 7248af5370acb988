"""Warnings about a fitted model of design rain, and about what is asked of it."""

import numpy as np

from ...compute.arrays import Floats
from ..data.targets import Targets
from ..messages import counted, listing, warn
from .regional_model import RegionalModel

# Hosking and Wallis call a region heterogeneous from H = 2. One of several durations often gets
# there by chance, so the first limit is for their mean, and the second for any one of them.
MEAN_HETEROGENEITY, ANY_HETEROGENEITY = 2.0, 3.0
MOST_DRY_YEARS = 0.1  # With three times this share, a 10-year depth is about a tenth too low.
# Mountains seldom give neighbours such a ratio of mean annual maxima, but a wrong unit does.
MOST_INDEX_RATIO = 2.5
# A return period is far beyond the record above either of these multiples. The first is the tighter
# one in a network, whose gauges share their storms.
TIMES_THE_YEARS, TIMES_THE_GAUGE_YEARS = 10, 2
LEAST_DEM_GAIN = 0.1  # A smaller gain in the index's RMSE would not repay finding a DEM.
FEW_GAUGES = 5  # With fewer, the prior decides how the index varies in space.


def warn_of_region(model: RegionalModel, discordant: list[str]) -> None:
    """Warn of a heterogeneous region, of many years without rain, and of an outlying mean."""
    found = np.array([fit.curve.heterogeneity for fit in model.fits])
    if found.mean() >= MEAN_HETEROGENEITY or found.max() >= ANY_HETEROGENEITY:
        suspects = f"Check the discordant {listing(discordant)} for faults. " if discordant else ""
        warn(
            f"The gauges are not one population: the heterogeneity H is {found.max():.1f} for "
            f"{model.labels[found.argmax()]!r}, and a homogeneous region stays below 2. One growth "
            "curve is too steep for some gauges and too flat for others, which the intervals do "
            "not show.",
            f"{suspects}Fit smaller regions with gauges.select(...); the l_cv in sites_ shows "
            "which gauges are alike.",
            widget_remedy=f"{suspects}Switch gauges out on the map, to fit a smaller region.",
        )
    if (dry := (model.fits[0].maxima == 0).sum() / model.gauge_years) > MOST_DRY_YEARS:
        warn(
            f"Of the annual maxima, {dry:.0%} are zero. A GEV does not suit years without rain, so "
            "the depths may be too low and their intervals too narrow.",
            "Check that gaps were not recorded as zeros. For a dry season, use more months.",
            widget_remedy="Check that gaps were not recorded as zeros.",
        )
    errors = np.max([np.abs(fit.surface.left_out_errors) for fit in model.fits], axis=0)
    if (odd := errors > np.log(MOST_INDEX_RATIO)).any():
        warn(
            f"The mean annual maximum of {listing(np.array(model.ids)[odd])} differs from its "
            f"neighbours' by a factor of up to {np.exp(errors.max()):.1f}, which raises the depths "
            "elsewhere too.",
            "Look for a wrong unit with rw.check_gauges, or leave it out with gauges.drop(...).",
            widget_remedy="Look for a wrong unit under “Records”, or switch it out on the map.",
        )


def warn_if_beyond_record(model: RegionalModel, return_periods: Floats) -> None:
    limit = min(TIMES_THE_YEARS * model.years, TIMES_THE_GAUGE_YEARS * model.gauge_years)
    if (longest := np.fmax.reduce(return_periods, axis=None, initial=0)) > limit:
        rounded = float(f"{longest:.2g}")
        warn(
            f"A return period of {rounded:,.0f} years is far beyond the record, which has "
            f"{model.record_summary}. Above {limit:,} years, the result rests on the assumed shape "
            "of the growth curve.",
            "Treat it as rough, or use a longer record.",
        )


def warn_of_targets(model: RegionalModel, targets: Targets) -> None:
    """Warn if the index is mostly assumed at these places, or if it lacks their elevation."""
    if len(model.ids) < FEW_GAUGES and not (targets.xy[:, None] == model.xy).all(2).any(1).all():
        warn(
            f"With {counted(len(model.ids), 'gauge')}, the depths away from a gauge are mostly "
            "assumed, and not estimated.",
            "Add gauges from around the region, if there are any.",
        )
    if not model.uses_elevation or 2 * np.isnan(targets.covariates).sum() <= len(targets):
        return
    errors = [
        [fit.surface.left_out_errors, fit.without_elevation.left_out_errors] for fit in model.fits
    ]
    with_heights, without = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    if with_heights < (1 - LEAST_DEM_GAIN) * without:
        warn(
            "The elevation is unknown at most of these places, where it would lower the error of "
            f"the mean annual maximum by about {1 - with_heights / without:.0%}.",
            "Fit to gauges.attach(dem=...), or give the points a column 'elevation'.",
            widget_remedy="Add a DEM under “Files”.",
        )
