"""Describe a call of the package once, and then either run it or write it as code.

Every result on screen is a ``Call``, so “Copy as code” cannot differ from what the widgets did.
A call's arguments may be other calls. That tree also gives the key under which it is cached.

>>> import rainwidgets as rw
>>> storms = call(rw.datasets.shimen).named("storms")
>>> scores = call(rw.cross_validate, call(rw.IDW, 3), storms).attribute("scores").named("scores")
>>> int(scores.run()["count"])
140
>>> code_lines(scores)
['storms = rw.datasets.shimen()', 'scores = rw.cross_validate(rw.IDW(3), storms).scores']
"""

import math
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd
import shapely

from ...analysis.messages import collect_warnings
from ...analysis.variograms.variogram import Variogram
from .cache import Cache
from .jobs import Job, Pending

LONGEST_LINE = 80  # characters; a longer list or dict of calls gets a line for each item
# How code names the functions of a module. Those of any other module are imported by name.
PREFIXES = {
    "rainwidgets.datasets.": "rw.datasets.",
    "rainwidgets.plot.": "rw.plot.",
    "rainwidgets.": "rw.",
    "pandas.": "pd.",
}
# In a cache key, these types are compared by value and all others by identity.
VALUES = (str, int, float, tuple, type(None), pd.Timestamp, Variogram, shapely.Geometry)


@dataclass(frozen=True)
class Caching:
    """The arguments of ``Cache.get``, and a ``check`` that may raise an error for the result."""

    cache: Cache
    slot: str
    task: str = ""
    slow: bool = False
    check: Callable[[Any], object] | None = None


@dataclass(frozen=True, eq=False)
class Call:
    """A computation that has not been run. Make one with ``call``, ``literal`` or ``given``.

    ``subject`` is the function, the name of the method or attribute, or the code that stands for a
    given value. For a method, an attribute or an item, the first argument is the object.
    """

    kind: Literal["function", "method", "attribute", "item", "literal", "given"]
    subject: Any
    arguments: tuple[Any, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    name: str = ""  # its variable in the code; without one, it is written inline
    remark: str = ""  # a comment on its line of code
    caching: Caching | None = None
    stand_in: Callable[[], Any] | None = None  # returns a substitute while the result is pending
    quiet: bool = False  # whether a cached call keeps its warnings from the caller

    def method(self, name: str, /, *arguments: Any, **options: Any) -> "Call":
        return Call("method", name, (self, *arguments), _without_none(options))

    def attribute(self, name: str) -> "Call":
        return Call("attribute", name, (self,))

    def item(self, key: Any) -> "Call":
        return Call("item", None, (self, key))

    def named(self, name: str) -> "Call":
        """The same call, assigned to a variable in the code."""
        needs_alias = self.name or self.kind == "given"
        return replace(literal(self) if needs_alias else self, name=name)

    def cached(self, cache: Cache, slot: str, task: str = "", **how: Any) -> "Call":
        """The same call, computed once for its inputs; with a ``task``, in the background."""
        return replace(self, caching=Caching(cache, slot, task, **how))

    def on(self, code: str, known: Any) -> "Call":
        """The same call, with another value for the given one that is written as ``code``."""
        if self.kind == "given":
            return given(known, code) if self.subject == code else self
        arguments, options = _mapped(
            [list(self.arguments), self.options], lambda inner: inner.on(code, known)
        )
        return replace(self, arguments=tuple(arguments), options=options)

    def run(self) -> Any:
        """Compute the result, or take it from the cache.

        The cached calls among the inputs are run first, so that no job ever waits for another.
        """
        if self.quiet:
            with collect_warnings():
                return replace(self, quiet=False).run()
        try:
            ready = self._with_cached_inputs()
            if (how := self.caching) is None:
                return _result(ready)
            found = how.cache.get(
                how.slot, (_key(ready),), lambda: _result(ready), how.task, slow=how.slow
            )
        except Pending:
            if self.stand_in is None:
                raise
            return self.stand_in()
        if how.check is not None:
            how.check(found)
        return found

    def stored(self) -> Any:
        """The result of a cached call if the cache has it, and otherwise None."""
        assert self.caching is not None
        try:
            key = (_key(self._with_cached_inputs()),)
        except ValueError:  # An input was refused, so there can be no result.
            return None
        job = self.caching.cache.find(self.caching.slot, key)
        return job and job.result()

    def store(self, found: Any) -> None:
        """Put a result in the cache. This is for work that only a button starts."""
        assert self.caching is not None
        key = (_key(self._with_cached_inputs()),)
        self.caching.cache.keep(Job(self.caching.slot, key, "", outcome=found))

    def _with_cached_inputs(self) -> "Call":
        """The same call, with each cached call among its inputs replaced by its result."""

        def resolve(inner: Call) -> Call:
            return given(inner.run(), "") if inner.caching else inner._with_cached_inputs()

        if self.kind == "given":
            return self
        arguments, options = _mapped([list(self.arguments), self.options], resolve)
        return Call(self.kind, self.subject, tuple(arguments), options)


def call(function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Call:
    """A call of a public function or class. Options that are None are left out."""
    return Call("function", function, arguments, _without_none(options))


def literal(plain: Any) -> Call:
    """A value that the code spells out. It may be a list or a dict of calls."""
    return Call("literal", None, (plain,))


def given(known: Any, code: str) -> Call:
    """A value that the code refers to as ``code``, such as a variable that is defined already."""
    return Call("given", code, (known,))


def code_lines(*calls: Call) -> list[str]:
    """Statements that make these calls, each after the named ones that it needs."""
    lines: dict[str, None] = {}
    for each in calls:
        expression = _code(each, lines)
        if not each.name:
            lines[expression] = None
    return list(lines)


def _without_none(options: dict[str, Any]) -> dict[str, Any]:
    return {name: option for name, option in options.items() if option is not None}


def _mapped(argument: Any, change: Callable[[Call], Any]) -> Any:
    """Apply ``change`` to each call in an argument, also in lists and dicts but not in tuples."""
    if isinstance(argument, Call):
        return change(argument)
    if isinstance(argument, dict):
        return {key: _mapped(item, change) for key, item in argument.items()}
    if isinstance(argument, list) and not _is_ids(argument):
        return [_mapped(item, change) for item in argument]
    return argument


def _is_ids(items: list[Any]) -> bool:
    """Whether a list holds only text. A list of thousands of ids is slow to search for calls."""
    return set(map(type, items)) == {str}


def _result(described: Call) -> Any:
    """Evaluate a call and its inputs, without the cache."""
    if described.kind == "given":
        return described.arguments[0]
    arguments, options = _mapped([list(described.arguments), described.options], _result)
    match described.kind:
        case "function":
            return described.subject(*arguments, **options)
        case "method":
            return getattr(arguments[0], described.subject)(*arguments[1:], **options)
        case "attribute":
            return getattr(arguments[0], described.subject)
        case "item":
            return arguments[0][arguments[1]]
    return arguments[0]


class _Identity:
    """Compares by identity, since ``==`` on arrays and tables gives no single answer."""

    def __init__(self, item: Any) -> None:
        self.item = item

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and self.item is other.item


def _key(argument: Any) -> Any:
    """The cache key of a call or an argument. Variable names play no part in it."""
    if isinstance(argument, Call):
        parts = [*argument.arguments, argument.options]
        return argument.kind, argument.subject, _key(parts)
    if isinstance(argument, dict):
        return [(name, _key(item)) for name, item in argument.items()]
    if isinstance(argument, list):
        return argument if _is_ids(argument) else list(map(_key, argument))
    return argument if isinstance(argument, (*VALUES, slice)) else _Identity(argument)


def _code(described: Call, lines: dict[str, None]) -> str:
    """The expression for a call. The statements that it needs are added to ``lines``."""
    if described.kind == "given":
        return described.subject
    arguments = [_value_code(argument, lines) for argument in described.arguments]
    arguments += [f"{name}={_value_code(item, lines)}" for name, item in described.options.items()]
    match described.kind:
        case "function":
            expression = f"{_public_name(described.subject, lines)}({', '.join(arguments)})"
        case "method":
            expression = f"{arguments[0]}.{described.subject}({', '.join(arguments[1:])})"
        case "attribute":
            expression = f"{arguments[0]}.{described.subject}"
        case "item":
            expression = f"{arguments[0]}[{arguments[1]}]"
        case _:
            expression = arguments[0]
    if described.name:
        remark = f"  # {described.remark}" if described.remark else ""
        lines[f"{described.name} = {expression}{remark}"] = None
    return described.name or expression


def _public_name(function: Any, lines: dict[str, None]) -> str:
    """The name by which a script calls a function. Any import is added to ``lines``."""
    module, name = function.__module__, function.__qualname__
    for start, prefix in PREFIXES.items():
        if f"{module}.".startswith(start):
            return prefix + name
    lines[f"from {module} import {function.__name__}"] = None
    return function.__name__


def _value_code(item: Any, lines: dict[str, None]) -> str:
    """The code for a value, to full precision. Text goes through ``repr``, so it cannot run."""
    if isinstance(item, Call):
        return _code(item, lines)
    if isinstance(item, Variogram):
        terms = (call(Variogram, term.pop("model"), **term) for term in item.terms())
        return " + ".join(_code(term, lines) for term in terms)
    if isinstance(item, shapely.Geometry):
        return f"shapely.from_wkt({shapely.to_wkt(item, rounding_precision=-1)!r})"
    if isinstance(item, pd.Timestamp):
        return f"pd.Timestamp({item.isoformat()!r})"
    if isinstance(item, slice):
        return f"slice({_value_code(item.start, lines)}, {_value_code(item.stop, lines)})"
    if isinstance(item, dict):
        entries = [f"{key!r}: {_value_code(each, lines)}" for key, each in item.items()]
        return _bracketed("{}", entries, item.values())
    if isinstance(item, list):
        return _bracketed("[]", [_value_code(each, lines) for each in item], item)
    if isinstance(item, float) and math.isnan(item):
        return "None"
    return repr(item.item() if hasattr(item, "item") else item)


def _bracketed(brackets: str, entries: list[str], items: Any) -> str:
    inside = ", ".join(entries)
    if len(inside) > LONGEST_LINE and any(isinstance(item, Call | dict) for item in items):
        inside = "\n" + textwrap.indent("".join(f"{entry},\n" for entry in entries), "    ")
    return brackets[0] + inside + brackets[1]
