"""What the map can show under the gauges."""

import calendar
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr

from ...analysis.data.gauges import attached_radar, clock_of, has_radar, months_of
from ...analysis.interpolation.abilities import LAYERS
from ...analysis.interpolation.interpolator import abilities_of
from ...analysis.messages import RainError
from ...compute.arrays import Floats
from ...plot.style import CHANCE_SCALE, ERROR_SCALE, RAIN_SCALE, limits_of
from ..session.calls import Call
from ..session.results import MAPPING, Results

LABELS = {
    "rain": "Rain",
    "standard_error": "Standard error",
    "quantile": "Quantile",
    "chance": "Probability",
    "member": "Ensemble member",
    "climate": "Climatology",
    "radar": "Radar",
    "none": "Gauges only",
}


class Layer(NamedTuple):
    """A field with its title and colours. Without ``limits``, it uses the gauges' scale.

    ``at_gauges`` has a value on that scale for each gauge, which colours a network's markers.
    """

    field: xr.DataArray | None
    title: str
    colours: tuple[str, ...] = RAIN_SCALE
    limits: tuple[float, float] | None = None
    smooth: bool = True
    lines: bool = False
    at_gauges: Floats | None = None


class Design(NamedTuple):
    """A network that the map shows in place of the selected gauges."""

    kept: tuple[str, ...]
    new: tuple[tuple[float, float], ...]
    layer: Callable[[], Layer]
    editable: bool = True


def offered(results: Results) -> list[str]:
    """The names of the layers that the current method and data can give."""
    abilities = results.abilities
    needs = {name: name in abilities.layers for name in LAYERS}
    needs |= {"quantile": abilities.variance, "chance": abilities.variance}
    needs |= {"radar": has_radar(results.state.gauges)}
    return [name for name in LABELS if needs.get(name, True)]


def request(state: Any, name: str) -> tuple[str, dict[str, Any]]:
    """The name of the interpolator's method that computes a layer, and its options."""
    requests: dict[str, tuple[str, dict[str, Any]]] = {
        "quantile": ("grid", {"quantiles": [state.quantile]}),
        "chance": ("grid", {"above": [state.depth]}),
        "member": ("simulate", {"members": 1, "seed": state.member}),
    }
    return requests.get(name, ("grid", {}))


def call_of(results: Results, name: str) -> Call:
    """The call that computes a layer of estimates."""
    if name == "climate":
        climate = results.whole.attribute("climate_").named("climate")
        return climate.cached(results.cache, "climate", MAPPING)
    method, options = request(results.state, name)
    return results.estimate(method, name if options else "field", **options)


def layer_of(results: Results, name: str) -> Layer:
    """Compute a layer for the current step or period."""
    state = results.state
    rain = "Total rain" if state.period else "Rain"
    if name == "none":
        return Layer(None, f"{rain} at the gauges (mm)")
    if name == "radar":
        radar = attached_radar(results.readings())[0]
        return Layer(radar, f"{rain} at the gauges and by radar (mm)", smooth=False)
    if name == "climate":
        return _climate(results)
    if name == "member" and name not in abilities_of(results.interpolator.run()).layers:
        results.fitted.run()  # the stand-in cannot simulate, so wait for the method itself
    found, smooth = call_of(results, name).run(), results.abilities.smooth
    if name == "rain":
        return Layer(found["rain"][0], f"{rain} (mm)", smooth=smooth, lines=smooth)
    if name == "member":
        return Layer(found[0, 0], f"Ensemble member {state.member} (mm)", smooth=False)
    if found["variance"].isnull().all():
        raise RainError(
            "This method gives no standard error here.", "Choose kriging, with two gauges or more."
        )
    if name == "quantile":
        title = f"{100 * state.quantile:g} % quantile (mm)"
        return Layer(found["quantiles"][0, 0], title, lines=True)
    if name == "chance":
        title = f"Probability of over {state.depth:g} mm (%)"
        return Layer(100 * found["probability"][0, 0], title, CHANCE_SCALE, (0, 100), lines=True)
    return error_layer(found["variance"][0] ** 0.5)


def error_layer(error: xr.DataArray, title: str = "Standard error", *others: Any) -> Layer:
    """A layer of standard errors. Its colour scale also covers the fields in ``others``."""
    return Layer(error, f"{title} (mm)", ERROR_SCALE, limits_of([error, *others]))


def _climate(results: Results) -> Layer:
    """The climatology of the current step's month, within the region."""
    climate, gauges = call_of(results, "climate").run(), results.state.gauges
    step = f"in {clock}" if (clock := clock_of(gauges)) and clock.step else "of an event"
    title = f"Mean rain {step}"
    if "month" in climate.dims:
        month = months_of(gauges)[results.rows().start]
        climate, title = climate.sel(month=month), f"{title} of {calendar.month_name[month]}"
    inside = shapely.intersects_xy(results.region.run(), *np.meshgrid(climate["x"], climate["y"]))
    climate = climate.where(inside)
    return Layer(climate, f"{title} (mm)", CHANCE_SCALE, limits_of(climate), lines=True)
