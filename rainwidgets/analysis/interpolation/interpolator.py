"""What every interpolator offers: estimates at points, on grids and over catchments."""

import copy
import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ...compute.arrays import Floats, Ints, chunks, gap_patterns
from ..data.gauges import Gauges, check_gauges_type
from ..data.regions import as_catchments, discretise, is_several
from ..data.targets import Targets
from ..inputs import Covariates, Points, Region
from ..messages import counted, warn
from ..resources import blas_threads, check_memory, progress_bar
from .grids import Grid, lazy_fields

CHUNK_VALUES = 4_000_000  # estimates in flight at once
CHUNK_TARGETS = 100_000


class Predictor(ABC):
    """An interpolator's answers for some steps at which the same gauges reported.

    Estimates are steps by targets. A variance is anything that broadcasts to them, NaN if the
    method has none.
    """

    @abstractmethod
    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        """Rain and, if it is asked for, its error variance."""

    @abstractmethod
    def weights(self, targets: Targets) -> Floats:
        """The weight of each reporting gauge (columns) at each target (rows)."""

    @abstractmethod
    def leave_one_out(self) -> tuple[Floats, Any]:
        """Each reporting gauge's estimate from the others, and its error variance."""

    def fill(self, rain: Floats, targets: Targets, variance: bool) -> Any:
        """``estimate`` into ``rain``, returning the variance. A subclass may spare the copy."""
        rain[:], spread = self.estimate(targets, variance)
        return spread

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        """The mean over a catchment's points at each step, and its error variance."""
        return self.estimate(targets, False)[0] @ shares, np.nan


class Interpolator(ABC):
    """The constructor stores settings, ``fit`` takes the gauges, and the rest estimate.

    A subclass supplies ``_predictor``; gaps, chunks, labels and clipping are handled here.
    """

    gauges_: Gauges
    clip = True
    _no_estimate = "no gauge that reported is in range. Raise radius to reach them"

    def fit(self, gauges: Gauges) -> Self:
        """Take the gauges, find whatever settings were left open, and return this interpolator."""
        check_gauges_type(gauges)
        Targets.of_gauges(gauges, self._covariates)
        with blas_threads():
            self._fit(gauges)
        self.gauges_ = gauges
        return self

    def predict(
        self, points: Points, *, covariates: Covariates | None = None, variance: bool = True
    ) -> xr.Dataset:
        """Rain (mm) and error variance (mm²) by time and point.

        ``points`` is a table like ``sites``, or (x, y) pairs. ``covariates`` is as in ``grid``.
        """
        gauges = fitted_gauges(self)
        table = gauges.locate(points)
        targets = Targets.of_table(table, self._covariates, covariates, gauges)
        self._check_size(len(table), f"{len(table):,} points", "Ask for fewer points or steps.")
        fields, attrs = self._fields(targets, variance=variance)
        places = {name: ("point", table[name].to_numpy()) for name in ("x", "y")}
        places |= {name: ("point", table[name].to_numpy()) for name in {"lon", "lat"} & set(table)}
        return self._dataset(fields, ("point",), {"point": table.index.to_numpy(), **places}, attrs)

    def grid(
        self,
        spacing: float | None = None,
        region: Region | None = None,
        *,
        covariates: Covariates | None = None,
        variance: bool = True,
        chunks: Any = None,
    ) -> xr.Dataset:
        """Rain (mm) and error variance (mm²) by time, y and x.

        Parameters
        ----------
        spacing : float, optional
            The side of a cell in metres. By default about 100 cells span the region.
        region : optional
            A polygon or ``(xmin, ymin, xmax, ymax)``; cells outside it are NaN. By default the
            gauges' attached region, or else a rectangle around them.
        covariates : DataArray or mapping of name to DataArray, optional
            Rasters of what the method needs at each cell, such as a DEM for ``elevation``.
        variance : bool
            False leaves the variance NaN, which is faster.
        chunks : int or mapping, optional
            Chunk sizes by dimension, such as ``{"time": 100}``; a number is for time. The
            result is then lazy, and dask computes it.
        """
        gauges = fitted_gauges(self)
        grid = Grid.around(gauges, spacing, region, self._covariates, covariates)
        attrs: dict[str, Any] = {}
        if chunks is not None:
            # A copy, so that a later fit cannot change the result.
            estimate = functools.partial(copy.copy(self)._fields, variance=variance)
            fields = lazy_fields(estimate, len(gauges.times), grid, chunks)
        else:
            self._check_size(
                len(grid),
                f"A grid of {len(grid.x):,} by {len(grid.y):,} cells",
                "Use a larger spacing (it is in metres), fewer steps, or grid(chunks=...).",
            )
            flat, attrs = self._fields(grid, variance=variance)
            fields = flat.reshape(2, -1, len(grid.y), len(grid.x))
        axes = {"y": ("y", grid.y, {"units": "m"}), "x": ("x", grid.x, {"units": "m"})}
        return self._dataset(fields, ("y", "x"), axes, attrs | {"spacing": grid.spacing})

    def areal(
        self,
        catchment: Region,
        *,
        spacing: float | None = None,
        covariates: Covariates | None = None,
    ) -> pd.DataFrame:
        """Mean rain (mm) over a catchment and its error variance (mm²), by time.

        A dict, a list or a GeoDataFrame of catchments gives rows by catchment and time. Each is
        cut into about 1,000 cells, or into cells of ``spacing`` metres.
        """
        gauges = fitted_gauges(self)
        blocks = {}
        for name, polygon in as_catchments(catchment, gauges.xy, gauges.crs).items():
            xy, shares = discretise(polygon, spacing=spacing)
            points = pd.DataFrame(xy, columns=["x", "y"])
            blocks[name] = Targets.of_table(points, self._covariates, covariates, gauges), shares
        fields = np.full((2, len(blocks), len(gauges.times)), np.nan)
        unsolved = 0
        for steps, _, predictor in self._predictors("Catchment rainfall"):
            for row, block in enumerate(blocks.values()):
                fields[0, row, steps], fields[1, row, steps] = predictor.average(*block)
            unsolved += int(np.isnan(fields[0][:, steps]).sum())
        index = pd.MultiIndex.from_product([blocks, gauges.times], names=["catchment", "time"])
        self._report(unsolved)
        clipped = self._clip(fields[0])
        table = pd.DataFrame({"rain": fields[0].ravel(), "variance": fields[1].ravel()}, index)
        table = table if is_several(catchment) else table.droplevel("catchment")
        table.attrs = {"clipped": clipped, "source": gauges.source}
        return table

    def weights(self, points: Points, *, covariates: Covariates | None = None) -> xr.DataArray:
        """The weight of each gauge by time, point and id; zero for a gauge that did not report."""
        gauges = fitted_gauges(self)
        table = gauges.locate(points)
        targets = Targets.of_table(table, self._covariates, covariates, gauges)
        self._check_size(len(table) * len(gauges), "A table of weights", "Ask for fewer points.")
        weights = np.zeros((len(gauges.times), len(table), len(gauges)))
        for steps, present, predictor in self._predictors("Weights"):
            weights[np.ix_(steps, np.arange(len(table)), present)] = predictor.weights(targets)
        coords = {
            "time": gauges.times.to_numpy(),
            "point": table.index.to_numpy(),
            "id": gauges.ids,
        }
        return xr.DataArray(weights, coords, tuple(coords), name="weight")

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings().items())
        return f"{type(self).__name__}({settings})"

    @property
    def _covariates(self) -> tuple[str, ...]:
        """The site columns that gauges and targets must both have."""
        return ()

    def _fit(self, gauges: Gauges) -> None:  # noqa: B027 (most methods have nothing to find)
        """Find the settings that were left open, as attributes that end in ``_``."""

    @abstractmethod
    def _predictor(self, steps: Ints, present: Ints) -> Predictor:
        """The predictor for these steps, at which the gauges ``present`` reported."""

    def _groups(self, steps: Ints) -> list[tuple[Ints, Ints]]:
        """Those of ``steps`` that can share a predictor, with their gauges."""
        return [
            (steps[rows], present) for rows, present in gap_patterns(self.gauges_.values[steps])
        ]

    def _settings(self) -> dict[str, Any]:
        """The constructor's arguments that differ from their defaults."""
        changed = {}
        for name, parameter in inspect.signature(type(self)).parameters.items():
            value = getattr(self, name)
            if not (np.isscalar(value) or value is None) or value != parameter.default:
                changed[name] = value
        return changed

    def _fresh(self) -> Self:
        """An unfitted interpolator with the same settings."""
        return type(self)(**self._settings())

    def _predictors(self, task: str) -> Iterator[tuple[Ints, Ints, Predictor]]:
        groups = self._groups(np.arange(len(self.gauges_.times)))
        with progress_bar(len(groups), task) as bar, blas_threads(len(self.gauges_)):
            for steps, present in groups:
                yield steps, present, self._predictor(steps, present)
                bar.update()

    def _fields(
        self, targets: Targets | Grid, *, variance: bool, steps: Ints | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Rain and variance, stacked, by step and target. ``steps`` picks ascending steps."""
        whole = steps is None
        steps = np.arange(len(self.gauges_.times)) if steps is None else steps
        fields = np.empty((2, len(steps), len(targets)))
        fields[:, np.isnan(self.gauges_.values[steps]).all(axis=1)] = np.nan
        groups, counts = self._groups(steps), np.zeros(2, dtype=int)
        bar = progress_bar(len(groups) * len(targets), "Interpolating", show=whole)
        with bar, blas_threads(len(self.gauges_)):
            for group, present in groups:
                predictor, rows = self._predictor(group, present), np.searchsorted(steps, group)
                size = int(np.clip(CHUNK_VALUES // len(rows), 256, CHUNK_TARGETS))
                for part in chunks(len(targets), size):
                    counts += self._fill(
                        fields[..., part], rows, predictor, *targets.take(part), variance
                    )
                    bar.update(part.stop - part.start)
        self._report(int(counts[0]))
        return fields, {"clipped": int(counts[1])}

    def _fill(
        self,
        fields: Floats,
        rows: Ints,
        predictor: Predictor,
        columns: Ints,
        targets: Targets,
        variance: bool,
    ) -> tuple[int, int]:
        """Estimate these rows and columns of ``fields``; count the missing and the clipped."""
        in_place = len(columns) == fields.shape[-1] and rows[-1] - rows[0] < len(rows)
        block = (
            fields[:, rows[0] : rows[-1] + 1]
            if in_place
            else np.empty((2, len(rows), len(columns)))
        )
        counts = 0, 0
        if len(columns):
            spread = predictor.fill(block[0], targets, variance)
            block[1] = spread if variance else np.nan
            if not block[0].min() >= 0:  # one pass finds both NaN and negative estimates
                counts = int(np.isnan(block[0]).sum()), self._clip(block[0])
        if not in_place:
            fields[:, rows] = np.nan
            fields[:, rows[:, None], columns] = block
        return counts

    def _report(self, unsolved: int) -> None:
        if unsolved:
            warn(f"Left {counted(unsolved, 'estimate')} missing: {self._no_estimate}.")

    def _clip(self, rain: Floats) -> int:
        """Raise negative estimates to zero in place, and count those beyond rounding."""
        if not self.clip:
            return 0
        clipped = int((rain < -1e-9).sum())
        np.maximum(rain, 0.0, out=rain)
        return clipped

    def _check_size(self, count: int, what: str, remedy: str) -> None:
        steps = len(self.gauges_.times)
        check_memory(16.0 * count * steps, f"{what} for {counted(steps, 'step')}", remedy)

    def _dataset(
        self, fields: Any, dims: Iterable[str], coords: dict[str, Any], attrs: dict[str, Any]
    ) -> xr.Dataset:
        gauges, dims = self.gauges_, ("time", *dims)
        variables = {
            "rain": (dims, fields[0], {"units": "mm", "long_name": "estimated rain"}),
            "variance": (dims, fields[1], {"units": "mm2", "long_name": "error variance"}),
        }
        attrs = attrs | {"method": type(self).__name__, "source": gauges.source}
        if gauges.crs is not None:
            attrs["crs"] = gauges.crs.srs
        return xr.Dataset(variables, {"time": gauges.times.to_numpy(), **coords}, attrs)


Method = TypeVar("Method", bound=Interpolator)


def fitted_copy(interpolator: Method, gauges: Gauges) -> Method:
    """The same method and settings, fitted to these gauges. The original is left as it is."""
    return interpolator._fresh().fit(gauges)


def fitted_gauges(interpolator: Interpolator) -> Gauges:
    if not hasattr(interpolator, "gauges_"):
        name = type(interpolator).__name__
        raise ValueError(f"This {name} has no gauges yet. Call .fit(gauges).")
    return interpolator.gauges_


def estimates_at_gauges(fitted: Interpolator) -> Floats:
    """The rain at every gauge and step, whether or not it reported."""
    sites = Targets.of_gauges(fitted.gauges_, fitted._covariates)
    return fitted._fields(sites, variance=False)[0][0]


def estimates_from_others(fitted: Interpolator) -> tuple[Floats, int]:
    """Leave-one-out rain and variance, stacked, like the readings; and how many were clipped."""
    fields = np.full((2, *fitted.gauges_.values.shape), np.nan)
    unsolved = 0
    for steps, present, predictor in fitted._predictors("Cross-validating"):
        if len(present) > 1:
            where = np.ix_(steps, present)
            fields[0][where], fields[1][where] = predictor.leave_one_out()
            unsolved += int(np.isnan(fields[0][where]).sum())
    fitted._report(unsolved)
    return fields, fitted._clip(fields[0])
