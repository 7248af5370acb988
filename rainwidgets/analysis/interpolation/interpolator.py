"""What every interpolator offers: estimates at points, on grids and over catchments."""

import copy
import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ...compute.arrays import Floats, Ints, chunks, even_chunks, gap_patterns
from ...compute.distributions import ClippedNormal, Family, Normal
from ...compute.record_kriging import step_batches
from ..data.catchment_places import place_attrs
from ..data.gauges import Gauges, check_gauges_type, clock_of, has_fills, without_fills
from ..data.regions import as_catchments, discretise, is_several
from ..data.targets import Targets
from ..data.time.carried import clock_attrs
from ..data.time.clock import Clock
from ..inputs import Covariates, CRSLike, Numbers, Points, Raster, Region
from ..messages import Message, RainError, collect_warnings, combined, counted, warn
from ..provenance import of_method
from ..resources import blas_threads, check_memory, progress_bar
from .chances import Chances
from .grids import Grid, lazy_fields
from .predictor import Block, Predictor
from .sums import Sums, periods_for

CHUNK_VALUES = 4_000_000  # estimates in flight at once
CHUNK_TARGETS = 100_000
CHUNK_CATCHMENTS = 200
TILE_TARGETS = 10_000  # at once, where only some steps are in memory at a time


class Interpolator(ABC):
    """The constructor stores settings, ``fit`` takes the gauges, and the rest estimate.

    A subclass supplies ``_predictor``; gaps, chunks, labels and clipping are handled here.
    """

    gauges_: Gauges
    clip = True
    _unfilled: Any = None
    _no_estimate = Message(
        "No gauge that reported is in range.",
        "Raise radius to reach them.",
        widget_remedy="Raise “Within, km” to reach them.",
    )

    def __init_subclass__(cls, **settings: Any) -> None:
        super().__init_subclass__(**settings)
        # A class that replaces a hook of a method that takes gaps does not expect them itself.
        hooks = {"_groups", "_predictor", "_weigh", "_takes_gaps"}
        if "_takes_gaps" not in next(vars(kind) for kind in cls.__mro__ if hooks & set(vars(kind))):
            cls._takes_gaps = Interpolator._takes_gaps  # type: ignore[method-assign]

    def fit(self, gauges: Gauges) -> Self:
        """Take the gauges, find whatever settings were left open, and return this interpolator."""
        check_gauges_type(gauges)
        Targets.of_gauges(gauges, self._covariates)
        with blas_threads():
            self._fit(gauges)
        self.gauges_, self._unfilled = gauges, None
        return self

    def predict(
        self,
        points: Points,
        *,
        covariates: Covariates | None = None,
        variance: bool = True,
        quantiles: Numbers | None = None,
        above: Numbers | None = None,
        step: Any = None,
        day_start: Any = None,
        coverage: float = 1.0,
    ) -> xr.Dataset:
        """Rain (mm) and error variance (mm²) by time and point.

        ``points`` is a table like ``sites``, or (x, y) pairs. The options are as in ``grid``.
        """
        gauges = fitted_gauges(self)
        table = gauges.locate(points)
        targets = Targets.of_table(table, self._covariates, covariates, gauges)
        sums = self._sums(step, day_start, coverage)
        chances = Chances.asked(self._family, quantiles, above)
        remedy = "Ask for fewer points or steps."
        self._check_size(len(table), f"{len(table):,} points", remedy, sums, len(chances))
        self._review([targets], covariates)
        fields, attrs = self._fields(targets, variance=variance or bool(chances), sums=sums)
        places = {name: ("point", table[name].to_numpy()) for name in ("x", "y")}
        places |= {name: ("point", table[name].to_numpy()) for name in {"lon", "lat"} & set(table)}
        coords = {"point": table.index.to_numpy(), **places}
        return self._dataset(fields, ("point",), coords, attrs, sums, chances)

    def grid(
        self,
        spacing: float | None = None,
        region: Region | None = None,
        *,
        crs: CRSLike | None = None,
        like: Raster | None = None,
        covariates: Covariates | None = None,
        variance: bool = True,
        quantiles: Numbers | None = None,
        above: Numbers | None = None,
        chunks: Any = None,
        step: Any = None,
        day_start: Any = None,
        coverage: float = 1.0,
    ) -> xr.Dataset:
        """Rain (mm) and error variance (mm²) by time, y and x.

        Parameters
        ----------
        spacing : float, optional
            The side of a cell in metres. By default about 100 cells span the region.
        region : optional
            A polygon or ``(xmin, ymin, xmax, ymax)``; cells outside it are NaN. By default the
            gauges' attached region, or else a rectangle around them.
        crs : optional
            Make the grid in this CRS, such as ``"EPSG:32632"``. A region may be in it too. In a CRS
            of degrees, a spacing of up to 5 is in degrees.
        like : DataArray or Dataset, optional
            Estimate at the cells of this raster, such as a DEM or a model's grid, in its CRS.
        covariates : DataArray or mapping of name to DataArray, optional
            Rasters of what the method needs at each cell, such as a DEM for ``elevation``.
        variance : bool
            False leaves the variance NaN, which is faster.
        quantiles, above : list of float, optional
            Add ``quantiles`` (mm) at these shares, such as ``[0.05, 0.95]``, and the
            ``probability`` of more rain than each of these depths in mm. Both need the variance,
            which is then given as well.
        chunks : int or mapping, optional
            Chunk sizes by dimension, such as ``{"time": 100}``; a number is for time. The
            result is then lazy, and dask computes it.
        step, day_start, coverage : optional
            Estimate every step, but keep only their sums over periods, such as ``step="YS"``, as
            in ``Gauges.resample``; or over the whole record, with ``step="total"``. The variance
            allows for the error that persists from step to step.
        """
        gauges = fitted_gauges(self)
        grid = Grid.around(gauges, spacing, region, self._covariates, covariates, crs, like)
        attrs: dict[str, Any] = {}
        sums = self._sums(step, day_start, coverage)
        chances = Chances.asked(self._family, quantiles, above)
        variance = variance or bool(chances)
        self._review(grid.pieces(), covariates)
        if chunks is not None:
            # A copy, so that a later fit cannot change the result.
            estimate = functools.partial(copy.copy(self)._fields, variance=variance, sums=sums)
            fields = lazy_fields(estimate, len(self._steps(sums)[0]), grid, chunks)
        else:
            coarser = "a larger spacing (it is in metres)" if like is None else "a coarser raster"
            self._check_size(
                len(grid),
                "A grid of {1:,} by {0:,} cells".format(*grid.shape),
                f"Use {coarser}, fewer steps, or grid(chunks=...).",
                sums,
                len(chances),
            )
            flat, attrs = self._fields(grid, variance=variance, sums=sums)
            fields = flat.reshape(2, -1, *grid.shape)
        attrs["spacing"] = grid.cells.sides[0]
        attrs |= {"crs": grid.cells.crs.srs} if grid.cells.crs else {}
        return self._dataset(fields, ("y", "x"), grid.cells.coords(), attrs, sums, chances)

    def areal(
        self,
        catchment: Region,
        *,
        spacing: float | None = None,
        covariates: Covariates | None = None,
        quantiles: Numbers | None = None,
        above: Numbers | None = None,
        step: Any = None,
        day_start: Any = None,
        coverage: float = 1.0,
    ) -> pd.DataFrame:
        """Mean rain (mm) over a catchment and its error variance (mm²), by time.

        A dict, a list or a GeoDataFrame of catchments gives rows by catchment and time. Each is
        cut into about 1,000 cells, or into cells of ``spacing`` metres. The other options are as
        in ``grid``, and add columns such as ``quantile_0.05`` and ``probability_above_20``.
        """
        gauges = fitted_gauges(self)
        blocks, sums = {}, self._sums(step, day_start, coverage)
        chances = Chances.asked(self._family, quantiles, above)
        polygons = as_catchments(catchment, gauges.xy, gauges.crs)
        cells = [discretise(polygon, spacing=spacing) for polygon in polygons.values()]
        counts = [len(shares) for _, shares in cells]
        names = np.repeat(np.array(list(polygons), dtype=object), counts)
        points = pd.DataFrame(np.vstack([xy for xy, _ in cells]), names, ["x", "y"])
        every = Targets.of_table(points, self._covariates, covariates, gauges)
        for name, (_, shares), end in zip(polygons, cells, np.cumsum(counts), strict=True):
            blocks[name] = every[end - len(shares) : end], shares
        self._review([targets for targets, _ in blocks.values()], covariates)
        fields, unsolved = self._averages(list(blocks.values()))
        self._report(unsolved)
        clipped = self._clip(fields[0])
        self._floor(fields, lambda alone: alone._averages(list(blocks.values()))[0])
        if sums is not None:
            by_step = fields
            fields = sums.of(lambda steps: by_step[:, steps], len(blocks))
        times, clock = self._steps(sums)
        index = pd.MultiIndex.from_product([blocks, times], names=["catchment", "time"])
        columns = {"rain": fields[0], "variance": fields[1], **chances.columns(fields)}
        table = pd.DataFrame({name: column.T.ravel() for name, column in columns.items()}, index)
        table = table if is_several(catchment) else table.droplevel("catchment")
        table.attrs = {"clipped": clipped, **of_method(self, gauges), **clock_attrs(clock)}
        table.attrs |= place_attrs(dict(zip(polygons, cells, strict=True)), gauges)
        return table

    def weights(self, points: Points, *, covariates: Covariates | None = None) -> xr.DataArray:
        """The weight of each gauge by time, point and id; zero for a gauge that did not report."""
        gauges = fitted_gauges(self)
        table = gauges.locate(points)
        targets = Targets.of_table(table, self._covariates, covariates, gauges)
        self._check_size(len(table) * len(gauges), "A table of weights", "Ask for fewer points.")
        self._review([targets], covariates)
        weights = np.zeros((len(gauges.times), len(table), len(gauges)))
        for steps, present, predictor in self._predictors("Weights", self._groups):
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

    @property
    def _family(self) -> Family | None:
        """The distribution that an estimate and its variance stand for."""
        return ClippedNormal if self.clip else Normal

    def _review(self, targets: Iterable[Targets], covariates: Covariates | None) -> None:  # noqa: B027
        """Warn, once for a whole request, of what is doubtful about its targets."""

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

    def _takes_gaps(self) -> bool:
        """Whether one predictor can serve steps at which different gauges are missing."""
        return False

    def _batches(self, steps: Ints) -> list[tuple[Ints, Ints]]:
        """``_groups``, or for a method that takes gaps, runs of steps with all their gauges."""
        present = ~np.isnan(self.gauges_.values[steps])
        if present.all() or len(steps) == 1 or not self._takes_gaps():
            return self._groups(steps)
        read = present.any(axis=1)
        steps, present = steps[read], present[read]
        parts = step_batches(present) if len(steps) else []
        return [(steps[part], np.flatnonzero(present[part].any(axis=0))) for part in parts]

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

    def _on(self, readings: Gauges) -> Self:
        """A copy for the same gauges and steps without their fills."""
        return copy.copy(self).fit(readings)

    def _predictors(
        self, task: str, grouping: Callable[[Ints], list[tuple[Ints, Ints]]]
    ) -> Iterator[tuple[Ints, Ints, Predictor]]:
        groups = grouping(np.arange(len(self.gauges_.times)))
        progress = progress_bar(len(groups), task, show=len(groups) > 1)
        with progress as bar, blas_threads(len(self.gauges_)):
            for steps, present in groups:
                yield steps, present, self._predictor(steps, present)
                bar.update()

    def _sums(self, step: Any, day_start: Any, coverage: float) -> Sums | None:
        periods = periods_for(self.gauges_, step, day_start, coverage)
        return None if periods is None else Sums(periods, copy.copy(self)._errors)

    def _steps(self, sums: Sums | None) -> tuple[pd.Index, Clock | None]:
        """The steps of a result."""
        if sums is None:
            return self.gauges_.times, clock_of(self.gauges_)
        return sums.periods.times, sums.periods.clock

    def _errors(self) -> tuple[Floats, Floats]:
        alone = on_readings(self)
        rain, variance = estimates_from_others(alone)[0]
        return rain - alone.gauges_.values, variance

    def _averages(self, blocks: list[Block]) -> tuple[Floats, int]:
        """Rain and variance, stacked, by step and catchment; and how many have no solution."""
        fields, unsolved = np.full((2, len(self.gauges_.times), len(blocks)), np.nan), 0
        groups = self._batches(np.arange(len(self.gauges_.times)))
        progress = progress_bar(len(groups) * len(blocks), "Catchment rainfall")
        with progress as bar, blas_threads(len(self.gauges_)):
            for part, (steps, present) in product(chunks(len(blocks), CHUNK_CATCHMENTS), groups):
                block = np.empty((2, len(steps), part.stop - part.start))
                self._predictor(steps, present).fill_averages(block, blocks[part])
                fields[:, steps, part] = block
                unsolved += int(np.isnan(block[0]).sum())
                bar.update(part.stop - part.start)
        return fields, unsolved

    def _fields(
        self,
        targets: Targets | Grid,
        *,
        variance: bool,
        sums: Sums | None = None,
        steps: Ints | None = None,
    ) -> tuple[Floats, dict[str, Any]]:
        """Rain and variance, stacked, by step or period and target. ``steps`` picks some."""
        counts = np.zeros(2, dtype=int)
        if sums is None and not (variance and has_fills(self.gauges_)):
            fields = self._estimates(targets, steps, variance, counts)
        else:
            fields = self._in_tiles(targets, steps, variance, counts, sums)
        self._report(int(counts[0]))
        return fields, {"clipped": int(counts[1])}

    def _floor(self, fields: Floats, compute: Callable[[Self], Floats]) -> None:
        """Raise the variance to that from the readings alone: a fill adds no certainty."""
        if has_fills(self.gauges_) and not np.isnan(fields[1]).all():
            np.maximum(fields[1], compute(on_readings(self))[1], out=fields[1])

    def _in_tiles(
        self,
        targets: Targets | Grid,
        steps: Ints | None,
        variance: bool,
        counts: Ints,
        sums: Sums | None,
    ) -> Floats:
        """Sums, and variances beside fills, need more than their result: a tile of it at a time."""
        rows = np.arange(len(self._steps(sums)[0])) if steps is None else steps
        fields = np.full((2, len(rows), len(targets)), np.nan)
        work = len(rows) if sums is None else sums.count(rows)

        def estimate(tile: Targets, size: int, steps: Ints) -> Floats:
            block = self._estimates(tile, steps, variance, counts)
            self._floor(block, lambda alone: alone._estimates(tile, steps, True, counts * 0))
            bar.update(size * len(steps))
            return block

        with progress_bar(work * len(targets), "Interpolating", show=steps is None) as bar:
            for part in even_chunks(
                len(targets), max(TILE_TARGETS, CHUNK_VALUES // (4 * work + 1))
            ):
                columns, tile = targets.take(part)
                of_steps = functools.partial(estimate, tile, part.stop - part.start)
                if sums is not None:
                    fields[..., part.start + columns] = sums.of(of_steps, len(tile), rows)
                    continue
                for some in chunks(len(rows), CHUNK_VALUES // (2 * len(tile) + 1)):
                    fields[:, some, part.start + columns] = of_steps(rows[some])
        return fields

    def _estimates(
        self, targets: Targets | Grid, steps: Ints | None, variance: bool, counts: Ints
    ) -> Floats:
        """The fields of these steps, or of all. The missing and the clipped add to ``counts``."""
        whole = steps is None
        steps = np.arange(len(self.gauges_.times)) if steps is None else steps
        fields = np.empty((2, len(steps), len(targets)))
        fields[:, np.isnan(self.gauges_.values[steps]).all(axis=1)] = np.nan
        groups = self._batches(steps)
        # Work that is one piece here leaves the bar to its predictor.
        pieces = len(groups) > 1 or len(targets) > _targets_at_once(len(steps))
        progress = progress_bar(len(groups) * len(targets), "Interpolating", show=whole and pieces)
        with progress as bar, blas_threads(len(self.gauges_)):
            for group, present in groups:
                predictor, rows = self._predictor(group, present), np.searchsorted(steps, group)
                for part in even_chunks(len(targets), _targets_at_once(len(rows))):
                    counts += self._fill(
                        fields[..., part], rows, predictor, *targets.take(part), variance
                    )
                    bar.update(part.stop - part.start)
        return fields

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
            predictor.fill_both(block, targets, variance)
            if not block[0].min() >= 0:  # one pass finds both NaN and negative estimates
                counts = int(np.isnan(block[0]).sum()), self._clip(block[0])
        if len(columns) == fields.shape[-1] and not in_place:
            fields[:, rows] = block
        elif not in_place:
            fields[:, rows] = np.nan
            fields[:, rows[:, None], columns] = block
        return counts

    def _report(self, unsolved: int) -> None:
        if unsolved:
            warn(combined(f"Left {counted(unsolved, 'estimate')} missing.", self._no_estimate))

    def _clip(self, rain: Floats) -> int:
        """Raise negative estimates to zero in place, and count those beyond rounding."""
        if not self.clip:
            return 0
        clipped = int((rain < -1e-9).sum())
        np.maximum(rain, 0.0, out=rain)
        return clipped

    def _check_size(
        self, count: int, what: str, remedy: str, sums: Sums | None = None, extra: int = 0
    ) -> None:
        steps = len(self._steps(sums)[0])
        size = 8.0 * ((8 if sums else 2) + extra) * count * steps
        check_memory(
            size,
            f"{what} for {counted(steps, 'step')}",
            remedy,
            widget_remedy="Choose larger cells, or fewer steps.",
        )

    def _dataset(
        self,
        fields: Any,
        dims: Iterable[str],
        coords: dict[str, Any],
        attrs: dict[str, Any],
        sums: Sums | None,
        chances: Chances,
    ) -> xr.Dataset:
        gauges, dims = self.gauges_, ("time", *dims)
        variables = {
            "rain": (dims, fields[0], {"units": "mm", "long_name": "estimated rain"}),
            "variance": (dims, fields[1], {"units": "mm2", "long_name": "error variance"}),
            **chances.variables(fields, dims),
        }
        attrs = ({"crs": gauges.crs.srs} if gauges.crs else {}) | attrs
        times, clock = self._steps(sums)
        about = of_method(self, gauges) | clock_attrs(clock)
        coords = {"time": times.to_numpy(), **coords, **(clock.coords() if clock else {})}
        result = xr.Dataset(variables, coords, attrs | about)
        for variable in result.values():  # which may be written alone
            variable.attrs |= about
        return result


def _targets_at_once(steps: int) -> int:
    return int(np.clip(CHUNK_VALUES // max(steps, 1), 256, CHUNK_TARGETS))


Method = TypeVar("Method", bound=Interpolator)


def fitted_copy(interpolator: Method, gauges: Gauges) -> Method:
    """The same method and settings, fitted to these gauges. The original is left as it is."""
    return interpolator._fresh().fit(gauges)


def with_gauges(fitted: Method, gauges: Gauges) -> Method:
    """A copy that holds other gauges, and keeps all that its fit found."""
    new = copy.copy(fitted)
    new.gauges_, new._unfilled = gauges, None
    return new


def on_readings(fitted: Method) -> Method:
    """The same method fitted without the fills, which variances and scores come from."""
    if not has_fills(fitted.gauges_):
        return fitted
    if fitted._unfilled is None:
        readings = without_fills(fitted.gauges_)
        with collect_warnings():  # the first fit has said what there is to say
            fitted._unfilled = fitted._on(readings)
        blind = np.isnan(readings.values).all(axis=1) & ~np.isnan(fitted.gauges_.values).all(axis=1)
        if blind.any():
            warn(
                f"At {counted(blind.sum(), 'step')} all values are fills, or sums that hold one, "
                "so the error variance is unknown.",
                "For a sum with its variance, give step= to a method that is fitted to the steps "
                "themselves.",
                widget_remedy="Undo the fills to have it.",
            )
    return fitted._unfilled


def fitted_gauges(interpolator: Interpolator) -> Gauges:
    if not hasattr(interpolator, "gauges_"):
        name = type(interpolator).__name__
        raise RainError(f"This {name} has no gauges yet.", "Call .fit(gauges).")
    return interpolator.gauges_


def family_of(fitted: Interpolator) -> Family | None:
    return fitted._family


def estimates_at_gauges(fitted: Interpolator) -> Floats:
    """The rain at every gauge and step, whether or not it reported."""
    sites = Targets.of_gauges(fitted.gauges_, fitted._covariates)
    return fitted._fields(sites, variance=False)[0][0]


def estimates_from_others(fitted: Interpolator) -> tuple[Floats, int]:
    """Leave-one-out rain and variance, stacked, like the readings; and how many were clipped."""
    fields = np.full((2, *fitted.gauges_.values.shape), np.nan)
    read = ~np.isnan(fitted.gauges_.values)
    scored = read & (read.sum(axis=1, keepdims=True) > 1)
    tried = np.zeros_like(scored)
    for steps, present, predictor in fitted._predictors("Cross-validating", fitted._batches):
        if len(present) > 1:
            where = np.ix_(steps, present)
            fields[0][where], fields[1][where] = predictor.leave_one_out()
            tried[where] = True
    fields[:, ~scored] = np.nan
    fitted._report(int((np.isnan(fields[0]) & scored & tried).sum()))
    return fields, fitted._clip(fields[0])
