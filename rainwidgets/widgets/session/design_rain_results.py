"""The design rain of one state, as calls: the fit, its map, and one place's curves."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd
import shapely

from ...analysis.data.gauges import clock_of
from ...analysis.data.time.instants import MONTH, length_text
from ...analysis.extremes.design_rain import RETURN_PERIODS, DesignRain
from ...analysis.extremes.durations import (
    DAILY_DEFAULTS,
    SUB_DAILY_DEFAULTS,
    Duration,
    duration_words,
    usual_durations,
)
from ...analysis.extremes.regional_model import LEAST_YEARS
from ...analysis.messages import counted
from .calls import Call, call, literal
from .results import MAPPING, Results

FIRST_DURATION = "1D"  # until the user chooses; daily and finer records all have it
YEAR = re.compile(r"(1[789]|2[01])\d\d([-/]\d\d(\d\d)?)?")  # or a water year, such as 1990/91
CURVES = "Making the curves"


@dataclass
class DesignRainResults:
    """Builds a ``Call`` for each result. They can be run unless there is an ``obstacle``."""

    results: Results

    def __post_init__(self) -> None:
        self.state, self.cache = self.results.state, self.results.cache
        self._clock = clock_of(self.state.gauges)

    @property
    def is_yearly(self) -> bool:
        """Whether the steps are years. To choose a duration is then to say that they are maxima."""
        if self._clock is None:  # a column of bare years is read as the names of events
            return all(YEAR.fullmatch(str(time)) for time in self.state.gauges.times)
        return self._clock.step == 12 * MONTH

    @property
    def durations(self) -> dict[str, str]:
        """The durations to offer, by their words. A record that cannot serve has none."""
        if self._unfit_record():
            return {}
        if self._clock is None or self.is_yearly:
            usual = [Duration.of(each) for each in (*SUB_DAILY_DEFAULTS, *DAILY_DEFAULTS)]
        else:
            usual = usual_durations(self._clock)
        return {length_text(each.length): each.label for each in usual}

    @property
    def duration(self) -> str:
        """The chosen duration if the record has it, and otherwise a default or ""."""
        offered = list(self.durations.values())
        wanted = [self.state.duration] + ([] if self.is_yearly else [FIRST_DURATION, *offered])
        return next((each for each in wanted if each in offered), "")

    def obstacle(self) -> str:
        """Why there is no design rain, as far as that is known without a fit; or else ""."""
        if self.duration:
            return ""
        return self._unfit_record() or (
            "This record has one value for each year. If these are annual maxima, choose their "
            "“Duration” above. Yearly totals cannot give design rain."
        )

    def label(self) -> str:
        return f"{duration_words(self.duration)}, return period {self.state.return_period:g} years"

    # The fit and its map

    @property
    def fitted(self) -> Call:
        """One fit of every duration, to the selected gauges."""
        if self.is_yearly:
            unfitted = call(DesignRain, self.duration, maxima=True)
        else:
            correction = self.state.fixed_interval_correction or None
            unfitted = call(DesignRain, fixed_interval_correction=correction)
        fitted = unfitted.method("fit", self.results.record).named("design")
        return fitted.cached(self.cache, "design rain", "Fitting design rain")

    def grid(self, spacing: float, crs: str | None = None) -> Call:
        """The depths of the chosen duration and return period, over the map's region."""
        region, years = self.results.region, [self.state.return_period]
        grid = self.fitted.method("grid", spacing, region, return_periods=years, crs=crs)
        return grid.method("sel", duration=[self.duration])

    @property
    def field(self) -> Call:
        field = self.grid(self.results.spacing()).named("design_map")
        return field.cached(self.cache, "design map", MAPPING)

    def at_gauges(self) -> pd.DataFrame:
        """The duration's ``sites_``, with the design ``rain``. Gauges outside the fit get NaN."""
        record, years = self.results.record, [self.state.return_period]
        found = self.fitted.method("predict", record, return_periods=years)
        found = found.cached(self.cache, "design at gauges", MAPPING).run()
        rain = pd.Series(found["rain"].sel(duration=self.duration)[0], record.run().ids)
        sites = self.fitted.run().sites_.loc[self.duration]
        return sites.join(rain.rename("rain")).reindex(self.state.gauges.ids)

    # The place

    @property
    def is_areal(self) -> bool:
        return bool(self.state.idf_place == "catchment")

    @property
    def place(self) -> Call | None:
        """The catchment or the point that the curves are for, once there is one."""
        state = self.state
        if not self.is_areal:
            return literal([state.probe]) if state.probe else None
        if state.catchment not in state.catchments:
            return None
        return literal(
            {state.catchment: literal(state.catchments[state.catchment]).named("catchment")}
        )

    def catchment_at(self, xy: Any) -> str | None:
        """The catchment that holds a point. Of nested ones, it is the smallest."""
        shapes = self.state.catchments
        holding = [name for name in shapes if shapely.intersects_xy(shapes[name], *xy)]
        return min(holding, key=lambda name: shapes[name].area, default=None)

    def after_click(self, xy: Any) -> dict[str, Any]:
        """The changes for a click on the map. Outside every catchment, it can only mean a point."""
        if self.is_areal and (name := self.catchment_at(xy)) is not None:
            return {"probe": xy, "catchment": name}
        return {"probe": xy, "idf_place": "point"}

    @property
    def return_periods(self) -> list[float]:
        return sorted({*RETURN_PERIODS, self.state.return_period})

    @property
    def curves(self) -> Call:
        """The place's depths by duration and return period, with their 90 % intervals."""
        options = {"return_periods": self.return_periods, "quantiles": [0.05, 0.95]}
        found = self.fitted.method("areal" if self.is_areal else "predict", self.place, **options)
        return found.named("curves").cached(self.cache, "curves", CURVES)

    @property
    def intensities(self) -> Call:
        table = self.fitted.method("idf", self.place, return_periods=self.return_periods)
        return table.named("intensities").cached(self.cache, "intensities", CURVES)

    @property
    def table(self) -> Call:
        """The place's depths or intensities, by duration and return period."""
        if self.state.idf_quantity == "intensity":
            return self.intensities
        rain = self.curves.item("rain").method("squeeze", "catchment" if self.is_areal else "point")
        return rain.method("to_pandas").named("depths")

    @property
    def storm(self) -> Call:
        """The place's design hyetograph, which lasts for the chosen duration."""
        years = self.state.return_period
        return self.fitted.method("hyetograph", self.place, years, duration=self.duration)

    def _unfit_record(self) -> str:
        clock, gauges = self._clock, self.state.gauges
        if clock is None:
            years = len(gauges.times)
        else:
            years = self.cache.get("years", (gauges,), lambda: clock.days.year.nunique())
        if clock is None and not self.is_yearly:
            fault = f"has {counted(len(gauges.times), 'undated event')}"
        elif years < LEAST_YEARS:
            fault = f"lies within {counted(years, 'calendar year')}"
        elif clock and not (0 < clock.step <= MONTH or self.is_yearly):
            fault = "has steps that are too long to take them from"
        else:
            return ""
        return (
            f"Design rain is fitted to the annual maxima of {LEAST_YEARS} years or more, and this "
            f"record {fault}. Open another under “Files”."
        )
