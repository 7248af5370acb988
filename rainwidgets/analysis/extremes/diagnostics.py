"""Warnings about a fitted model of design rain, and about what is asked of it."""

import numpy as np

from ...compute.arrays import Floats
from ...compute.extremes.growth_curve import regional_curve
from ...compute.extremes.l_moments import gumbel_variate
from ...compute.extremes.region import critical_discordancy, discordancy
from ..data.targets import Targets
from ..messages import Message, combined, counted, listing, warn
from .regional_model import DurationFit, RegionalModel

# Hosking and Wallis call a region heterogeneous from H = 2. One of several durations often gets
# there by chance, so the first limit is for their mean, and the second for any one of them.
MEAN_HETEROGENEITY, ANY_HETEROGENEITY = 2.0, 3.0
# A few gauges are discordant by chance. They matter if they move this depth by this share.
TESTED_YEARS, MOST_DISCORDANT_EFFECT = 100, 0.1
# Mountains seldom give neighbours such a ratio of mean annual maxima, but a wrong unit does.
MOST_INDEX_RATIO = 2.5
# A return period is far beyond the record above either of these multiples. The first is the tighter
# one in a network, whose gauges share their storms.
TIMES_THE_YEARS, TIMES_THE_GAUGE_YEARS = 10, 2
LEAST_DEM_GAIN = 0.1  # A smaller gain in the index's RMSE would not repay finding a DEM.
FEW_GAUGES = 5  # With fewer, the prior decides how the index varies in space.
CHECK_THE_RECORD = Message(
    "",
    "Look for faults with rw.check_gauges, or leave such gauges out with gauges.drop(...).",
    widget_remedy="Look for faults under “Records”, or switch such gauges out on the map.",
)


def warn_of_region(model: RegionalModel) -> None:
    """Warn if the gauges are not one population, or if a few of them distort the result."""
    ids, found = np.array(model.ids), np.array([fit.curve.heterogeneity for fit in model.fits])
    if found.mean() >= MEAN_HETEROGENEITY or found.max() >= ANY_HETEROGENEITY:
        warn(
            f"The gauges are not one population: the heterogeneity H is {found.max():.1f} for "
            f"{model.labels[found.argmax()]!r}, and a homogeneous region stays below 2. One growth "
            "curve is too steep for some gauges and too flat for others, which the intervals do "
            "not show.",
            "Fit smaller regions with gauges.select(...). The l_cv in sites_ shows which gauges "
            "are alike.",
            widget_remedy="Switch gauges out on the map, to fit a smaller region.",
        )
    causes = []
    errors = np.max([np.abs(fit.surface.left_out_errors()) for fit in model.fits], axis=0)
    if (odd := errors > np.log(MOST_INDEX_RATIO)).any():
        causes.append(
            f"The mean annual maximum of {listing(ids[odd])} differs from its neighbours' by a "
            f"factor of up to {np.exp(errors.max()):.1f}, which raises the depths elsewhere too."
        )
    effect, discordant = max(map(_discordant_effect, model.fits), key=lambda each: abs(each[0]))
    if abs(effect) > MOST_DISCORDANT_EFFECT:
        causes.append(
            f"Without the discordant {listing(ids[discordant])}, the {TESTED_YEARS}-year growth "
            f"factor would be {abs(effect):.0%} {'higher' if effect > 0 else 'lower'}."
        )
    if causes:
        warn(combined(*causes, CHECK_THE_RECORD))


def _discordant_effect(fit: DurationFit) -> tuple[float, np.ndarray]:
    """The share by which leaving out the discordant gauges changes the curve, and those gauges."""
    discordant = discordancy(fit.maxima) > critical_discordancy(len(fit.maxima))
    curves = regional_curve(fit.maxima[~discordant]), fit.curve.fitted
    without, with_all = (curve.at_variate(gumbel_variate(TESTED_YEARS)) for curve in curves)
    return float(without / with_all - 1), discordant


def warn_if_beyond_record(model: RegionalModel, return_periods: Floats) -> None:
    limit = min(TIMES_THE_YEARS * model.years, TIMES_THE_GAUGE_YEARS * model.gauge_years)
    if (longest := np.fmax.reduce(return_periods, axis=None, initial=0)) > limit:
        warn(
            f"A return period of {longest:,.0f} years is far beyond the record, which has "
            f"{counted(model.years, 'year')} at {counted(len(model.ids), 'gauge')}. Above "
            f"{limit:,} years, the result rests on the assumed shape of the curve.",
            "Treat it as rough, or use a longer record.",
        )


def warn_of_targets(model: RegionalModel, targets: Targets) -> None:
    """Warn if the index is mostly assumed at these places, or if it lacks their elevation."""
    if len(model.ids) < FEW_GAUGES and not (targets.xy[:, None] == model.xy).all(2).any(1).all():
        warn(
            f"With {counted(len(model.ids), 'gauge')}, how the depths vary between places is "
            "mostly assumed.",
            "Add gauges from around the region, if there are any.",
        )
    if not model.uses_elevation or 2 * np.isnan(targets.covariates).sum() <= len(targets):
        return
    errors = [[fit.surface.left_out_errors(), fit.flat.left_out_errors()] for fit in model.fits]
    with_heights, without = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    if with_heights < (1 - LEAST_DEM_GAIN) * without:
        warn(
            "The elevation is unknown at most of these places, where it would lower the error of "
            f"the mean annual maximum by about {1 - with_heights / without:.0%}.",
            "Fit to gauges.attach(dem=...), or give the points a column 'elevation'.",
            widget_remedy="Add a DEM under “Files”.",
        )
