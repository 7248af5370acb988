"""Describe how a result was made. The text goes into its attributes and into written files."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .data.gauges import Gauges, marked_count
from .messages import counted
from .variograms.variogram import Variogram

__version__ = "0.1.0"
SOFTWARE = f"rainwidgets {__version__}"
TRADITIONAL = {"thiessen": "Thiessen", "arithmetic": "ArithmeticMean"}
FACTS = ("quantity", "method", "settings", "variogram", "source", "record", "seed")
READINGS = "gauge readings"
# A setting with more items than this is data, and would swamp the description.
MOST_LISTED = 9


def of_gauges(gauges: Gauges) -> dict[str, str]:
    record = counted(len(gauges), "gauge")
    if marked := marked_count(gauges):
        record += f", with {counted(marked, 'value')} filled or repaired"
    return {"method": READINGS, "source": gauges.source, "record": record}


def of_method(method: Any, gauges: Gauges) -> dict[str, str]:
    """Describe a fitted interpolator: its gauges, its settings and its fitted parameters."""
    settings = [
        f"{name}={text}"
        for name, value in vars(method).items()
        if not name.startswith("_")
        and hasattr(method, name.rstrip("_"))
        and (text := _setting(value))
    ]
    facts = of_gauges(gauges) | {"method": type(method).__name__, "settings": ", ".join(settings)}
    if (variogram := getattr(method, "variogram_", None)) is not None:
        fitted = not isinstance(getattr(method, "variogram", None), Variogram)
        origin = "fitted, for the average step" if len(gauges.values) > 1 else "fitted"
        facts["variogram"] = f"{variogram!r}, {origin if fitted else 'as given'}"
    return facts


def of_column(name: Any, attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Adapt the attributes of a table of catchment rain to one of its columns."""
    if name in TRADITIONAL:
        return {**attrs, "method": TRADITIONAL[name], "settings": "", "variogram": ""}
    return {**attrs, **({"quantity": name} if str(name).startswith("quantile_") else {})}


def stated(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """Select the facts that a file records from these attributes, each as one line of text."""
    facts = {name: one_line(attrs.get(name, "")) for name in FACTS}
    facts["source"] = facts["source"] or "not stated"
    if facts["method"]:
        facts["variogram"] = facts["variogram"] or "none"
    return {name: text for name, text in facts.items() if text} | {"software": SOFTWARE}


def sentences(facts: Mapping[str, str]) -> list[str]:
    return [f"{name.capitalize()}: {text.rstrip('.')}." for name, text in facts.items()]


def one_line(text: Any) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())


def function_name(function: Any) -> str:
    """What to call a user's function in a table or a description."""
    inner = function.func if isinstance(function, functools.partial) else function
    return getattr(inner, "__name__", type(inner).__name__)


def _setting(value: Any) -> str:
    if isinstance(value, xr.DataArray | pd.DataFrame | pd.Series):
        return "<raster>" if isinstance(value, xr.DataArray) else "<table>"
    if isinstance(value, Gauges):
        return f"<{counted(len(value), 'gauge')}>"
    if callable(value) and not isinstance(value, Variogram):
        return function_name(value)
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.6g}"
    if isinstance(value, list | tuple) and len(value) <= MOST_LISTED:
        return f"({', '.join(map(_setting, value))})"
    return str(value) if isinstance(value, str | int | dict) and value != {} else ""
