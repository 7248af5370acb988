"""The statistics of each gauge's series."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from ...compute.arrays import Floats, Ints
from ...compute.records import series
from ...compute.records.gap_filling import LEAST_OVERLAP
from ...compute.records.pair_statistics import Pairs
from ..data.gauges import (
    Gauges,
    clock_of,
    marked_count,
    marks_of,
    months_of,
    readings_to_fit,
    with_values,
    without_fills,
)
from ..data.marks import READ
from ..data.time.clock import Clock
from ..data.units import INCH
from ..messages import RainError, check_choice, check_count, check_number, listing
from ..resources import check_memory

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
LEAST_SEASONAL_DAYS = 730  # two years, so that each calendar month occurs more than once
PAPER_THRESHOLDS = (12.0,) * 5 + (3.84,)  # Choi and Tung's, for the six harmonics


def dated(gauges: Gauges, purpose: str) -> Clock:
    """The gauges' clock. If their steps are named events, refuse the ``purpose``."""
    if (clock := clock_of(gauges)) is None:
        raise RainError(
            f"{purpose} needs a record in time, but the steps are {listing(gauges.times, 3)}.",
            "Give the rain a DatetimeIndex.",
            widget_remedy="Use a record with dates.",
        )
    return clock


def weekdays_of(gauges: Gauges) -> Ints:
    """Each step's index into ``WEEKDAYS``."""
    return dated(gauges, "A day of the week").days.day_of_week.to_numpy()


def completed(gauges: Gauges) -> Gauges:
    """The record with a row of NaN for each absent step, so that rows are evenly spaced in time."""
    if (clock := clock_of(gauges)) is None:
        return gauges
    whole, rows = clock.completed()
    marks = None
    if marked_count(gauges):
        marks = np.where((rows >= 0)[:, None], marks_of(gauges)[rows], READ)
    return with_values(gauges, rows_of(gauges.values, rows), marks=marks, steps=whole)


def rows_of(values: Floats, rows: Ints) -> Floats:
    """These rows of a record. The row -1 stands for an absent step, and gives NaN."""
    rain = values[rows]
    rain[rows < 0] = np.nan
    return rain


def autocorrelation(gauges: Gauges, *, lags: int = 30) -> pd.DataFrame:
    """By id and lag (in steps): ``autocorrelation``, and the Ljung-Box test of all lags so far.

    A small ``p_value`` says that the series is not random. A constant series gives NaN.
    """
    rain = completed(gauges).rain
    if check_count("lags", lags) >= len(rain):
        raise RainError(f"lags={lags} is too many for {len(rain)} steps.", "Use fewer.")
    columns = ["autocorrelation", "ljung_box", "p_value"]
    index = pd.RangeIndex(1, lags + 1, name="lag")
    tables = {
        id: pd.DataFrame(
            np.column_stack(series.autocorrelations(values.to_numpy(), lags))
            if values.nunique() > 1
            else np.nan,
            index,
            columns,
        )
        for id, values in rain.items()
    }
    return pd.concat(tables, names=["id"])


def annual_trend(gauges: Gauges, *, complete: float = 0.9) -> pd.DataFrame:
    """By id: the linear trend of the yearly mean rain per step.

    A year counts if at least the share ``complete`` of its steps have a value.

    The columns are ``years``, ``mean`` (mm), ``slope`` (mm a year) and its two-sided ``p_value``.
    """
    from scipy.stats import linregress  # slow to import, and needed nowhere else

    days = dated(gauges, "An annual trend").completed()[0].days
    rain, complete = completed(gauges).rain, check_number("complete", complete, high=1)
    years = rain.groupby(days.year)
    means = years.mean().where(years.count() >= complete * years.size().max())
    rows = {}
    for id, annual in means.items():
        annual = annual.dropna()
        rows[id] = [len(annual), annual.mean(), np.nan, np.nan]
        if len(annual) > 2:
            line = linregress(annual.index, annual)
            rows[id][2:] = line.slope, line.pvalue
    columns = ["years", "mean", "slope", "p_value"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("id")


def monthly_statistics(gauges: Gauges) -> pd.DataFrame:
    """The ``mean``, ``sd`` and ``count`` of the readings, by calendar month (rows) and id.

    ``monthly_statistics(g)["mean"]`` is a table of months by gauges, in mm a step. Fills
    enter the mean and the deviation, but not the count.
    """
    month = dated(gauges, "Monthly statistics").days.month
    months, readings = (each.rain.groupby(month) for each in (gauges, without_fills(gauges)))
    table = pd.concat(
        {"mean": months.mean(), "sd": months.std(), "count": readings.count()}, axis=1
    )
    return table.reindex(pd.RangeIndex(1, 13, name="month"))


def seasonality(
    statistics: Gauges | Any, *, first_month: int = 1, test: str = "chi_square", level: float = 0.05
) -> pd.DataFrame:
    """The six Fourier harmonics of the monthly means, by id and frequency (cycles a year).

    Parameters
    ----------
    statistics : Gauges or mapping
        A record, or ``mean``, ``sd`` and ``count`` by month and id (see ``monthly_statistics``).
    first_month : int
        The calendar month that counts as month 1, which sets the phase.
    test : {"chi_square", "paper"}
        ``"paper"`` is Choi and Tung's Eq. III.9 with its fixed thresholds, in inches as there.

    Returns
    -------
    DataFrame
        ``alpha`` and ``beta`` (mm), ``statistic``, ``p_value`` and ``significant``.
    """
    if isinstance(statistics, Gauges):
        statistics = monthly_statistics(statistics)
    ids = statistics["mean"].columns
    mean = statistics["mean"].to_numpy(dtype=float)
    if len(mean) != 12:
        raise RainError(
            f"Seasonality needs the means of 12 months, not {len(mean)}.",
            "Give a row for each calendar month.",
        )
    sd, count = (
        np.broadcast_to(np.asarray(statistics[key], float), mean.shape) for key in ("sd", "count")
    )
    alpha, beta = series.fourier_coefficients(mean, check_count("first_month", first_month))
    noise = (sd**2 / np.where(count > 0, count, np.nan)).mean(axis=0)
    statistic, p_value = series.fourier_test(alpha, beta, noise)
    significant = p_value < check_number("level", level, high=1)
    if check_choice("test", test, ["chi_square", "paper"]) == "paper":
        power = (alpha**2 + beta**2) * np.array([1] * 5 + [4])[
            :, None
        ]  # the paper's sixth coefficient is twice ours
        statistic, p_value = count.sum(axis=0) * power / sd.mean(axis=0) / INCH, p_value * np.nan
        significant = statistic > np.array(PAPER_THRESHOLDS)[:, None]
    columns: dict[str, Any] = {
        "alpha": alpha,
        "beta": beta,
        "statistic": statistic,
        "p_value": p_value,
    }
    columns["significant"] = significant
    index = pd.MultiIndex.from_product([ids, range(1, 7)], names=["id", "frequency"])
    return pd.DataFrame({name: column.T.ravel() for name, column in columns.items()}, index)


def standardise(gauges: Gauges, *, mean: str = "sample") -> pd.DataFrame:
    """Standardised anomalies: (rain - mean) / standard deviation, by gauge and calendar month.

    ``mean="fourier"`` uses the significant harmonics instead of the sample means.
    """
    statistics, rain = monthly_statistics(gauges), gauges.rain
    centre = statistics["mean"]
    if check_choice("mean", mean, ["sample", "fourier"]) == "fourier":
        found = seasonality(statistics)
        alpha, beta = (found[["alpha", "beta"]].mul(found["significant"], axis=0)).to_numpy().T
        cosines, sines = series.harmonics(1)
        cycle = alpha.reshape(-1, 6) @ cosines + beta.reshape(-1, 6) @ sines
        centre = pd.DataFrame(cycle.T, centre.index, centre.columns) + centre.mean()
    spread = statistics["sd"].where(statistics["sd"] > 0)
    month = dated(gauges, "Standardising").days.month
    return (rain - centre.loc[month].to_numpy()) / spread.loc[month].to_numpy()


def correlation_by_distance(gauges: Gauges) -> pd.DataFrame:
    """``first, second, distance, correlation, overlap`` of each pair with ten or more shared steps.

    A record of more than two years is standardised by month first, or the seasons alone would
    make all gauges alike.
    """
    gauges = readings_to_fit(gauges)
    seasonal = seasonal_months(gauges) is not None
    pairs = pair_statistics(standardise(gauges).to_numpy() if seasonal else gauges.values)
    correlation, ids = pairs.correlation, np.array(gauges.ids, dtype=object)
    first, second = np.nonzero(
        np.triu((pairs.overlap >= LEAST_OVERLAP) & ~np.isnan(correlation), 1)
    )
    table = pd.DataFrame(
        {
            "first": ids[first],
            "second": ids[second],
            "distance": cdist(gauges.xy, gauges.xy)[first, second],
            "correlation": correlation[first, second],
            "overlap": pairs.overlap[first, second].astype(int),
        }
    )
    table.attrs["source"] = gauges.source
    return table


def seasonal_months(gauges: Gauges) -> Ints | None:
    """Each step's calendar month; None if the record is too short for monthly statistics."""
    clock = clock_of(gauges)
    if clock is None or (clock.times.max() - clock.times.min()).days <= LEAST_SEASONAL_DAYS:
        return None
    return months_of(gauges)


def check_pairs_size(
    count: int, remedy: str = "Select fewer gauges.", *, widget_remedy: str | None = None
) -> None:
    """Refuse tables of all pairs of gauges that would not fit in memory."""
    check_memory(
        100.0 * count**2,
        f"Comparing {count:,} gauges in pairs",
        remedy,
        widget_remedy=widget_remedy,
    )


def pair_statistics(values: Floats) -> Pairs:
    check_pairs_size(values.shape[1])
    return Pairs.of(values)
