"""Warnings, and the checks and wording that error messages share."""

import datetime
import difflib
import importlib
import inspect
import itertools
import math
import numbers
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType
from typing import Any

import numpy as np

_collected: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


class RainWarning(UserWarning):
    """Something is doubtful, but a result was still computed."""


def warn(message: str) -> None:
    """Warn at the user's own line, or add to the list of an enclosing ``collect_warnings``."""
    collected = _collected.get()
    if collected is not None:
        if message not in collected:
            collected.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("rainwidgets.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RainWarning, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings, each once, instead of issuing them."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def is_collecting() -> bool:
    """Whether this code runs inside ``collect_warnings``."""
    return _collected.get() is not None


def listing(items: Iterable[Any], most: int = 5) -> str:
    """The first few items, quoted, for a message.

    >>> listing("abcd", most=2)
    "'a', 'b' and 2 more"
    """
    names = [repr(str(item)) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "gauge"), counted(1200, "step")
    ('1 gauge', '1,200 steps')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def numbered(name: str) -> Iterator[str]:
    """The name, and then "name (2)" and so on, from which to take the first that is free."""
    yield name
    yield from (f"{name} ({count})" for count in itertools.count(2))


def step_label(step: Any) -> str:
    """A step as people write it: a time without idle zeros, or an event's name."""
    if isinstance(step, datetime.datetime):
        return step.isoformat(" ", "seconds").removesuffix(":00").removesuffix(" 00:00")
    return str(step)


def span_label(first: Any, last: Any) -> str:
    """From one step to another, or the one step."""
    return " to ".join(dict.fromkeys([step_label(first), step_label(last)]))


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if isinstance(value, str) and value in choices:
        return value
    close = difflib.get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(f"{name}={value!r} is not known. Choose from {listing(choices, 20)}.{hint}")


def check_number(
    name: str, value: Any, *, low: float = 0.0, high: float = math.inf, strict: bool = False
) -> float:
    """Return ``value`` as a finite float from ``low`` to ``high``; ``strict`` excludes ``low``."""
    usable = isinstance(value, numbers.Real) and math.isfinite(value)
    if usable and low <= float(value) <= high and not (strict and value == low):
        return float(value)
    limits = [f"{'above' if strict else 'of at least'} {low:g}"] * math.isfinite(low)
    limits += [f"at most {high:g}"] * math.isfinite(high)
    wanted = f"a finite number {' and '.join(limits)}".strip()
    raise ValueError(f"{name}={value!r} cannot be used. Give {wanted}.")


def check_numbers(name: str, values: Any) -> list[float]:
    """None, a number or several as a list of those that differ, each at least zero."""
    listed = [] if values is None else np.ravel(np.asarray(values, dtype=object)).tolist()
    return list(dict.fromkeys(check_number(name, value) for value in listed))


def check_count(name: str, value: Any, *, low: int = 1) -> int:
    """Return ``value`` if it is a whole number of at least ``low``."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and int(value) >= low:
        return int(value)
    raise ValueError(f"{name}={value!r} cannot be used. Give a whole number of at least {low}.")


def check_search(neighbors: int | None, radius: float | None) -> tuple[int | None, float | None]:
    """The settings of a nearest-neighbour search, checked."""
    return (
        None if neighbors is None else check_count("neighbors", neighbors),
        None if radius is None else check_number("radius", radius, strict=True),
    )


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        wanted = '"dask[array,distributed]"' if package == "dask" else package
        raise ImportError(
            f"{purpose} needs {package}, which is not installed. Run: pip install {wanted} "
            f'(or, in a clone of rainwidgets: pip install ".[{extra}]").'
        ) from error
