"""The role of each column: as the user says, as the format says, or by its name and its values."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from . import headers, preambles
from .cells import kind, parse
from .dates import clock_of_cell, is_military, split_date
from .ids import Known
from .settings import Reading
from .tables import Table

STEP_ROLES = ("date", "time", "year", "month", "day", "hour", "minute")
PLACE_ROLES = ("x", "y", "lon", "lat")
SITE_ROLES = ("id", "name", *PLACE_ROLES, "elevation")
SMALL = re.compile(r"\d\d?")
LIMITS = {"year": 2200, "month": 12, "day": 366, "minute": 1440}
AROUND = r"(?:(?:date|time|period|interval|valid|obs\w*|of|utc|gmt|local) ?)*"
EDGES = {"start": r"start|from|begin\w*", "end": r"end|to|until|stop"}


def has_positions(table: Table) -> bool:
    return table.has("x", "y") or table.has("lon", "lat")


def is_dated(table: Table) -> bool:
    return bool(table.columns(*STEP_ROLES))


def id_column(table: Table) -> int | None:
    """The ids: a column named so, the names, or a first column that can be nothing else."""
    if found := table.columns("id", "name"):
        return found[0]
    name = table.header[0]
    if 0 in table.columns() or headers.role(name) is not None:
        return None
    if not name or not table.holds(0, "number", "date"):
        return 0
    numbering = headers.key(name) in headers.ROW_NUMBERS or headers.rain_unit(name)
    leads = has_positions(table) and len(table.distinct(0)[1]) == len(table.body)
    return 0 if leads and not (numbering or headers.hinted(name) == "rain") else None


def with_roles(table: Table, reading: Reading, known: Known, record: bool) -> Table:
    """The table with its ``roles``. If it is given as a ``record``, it should have times."""
    roles = _stated(table, reading)
    settled = set(roles)
    if roles.get("lon") and roles.get("lat"):
        unnamed = {"x", "y"} - settled
        roles["spare"] = [
            at for at, name in enumerate(table.header) if headers.role(name) in unnamed
        ]
        roles["spare"] = [at for at in roles["spare"] if at not in roles["lon"] + roles["lat"]]
        settled |= unnamed
    # A gauge may be called Long or Rain Hill.
    gauges = {at for at, name in enumerate(table.header) if at and name in known}
    gauges = {at for at in gauges if headers.role(table.header[at]) not in STEP_ROLES}
    wide = len(gauges) > 1 or any(not headers.role(table.header[at]) for at in gauges)
    table = replace(table, roles=roles)
    for surest in (True, False):
        taken = set(table.columns()) | (gauges if wide else set())
        found: dict[str, list[int]] = {}
        for at in [at for at in range(len(table.header)) if at not in taken]:
            role = _named(table, at, surest)
            if role and role not in settled and (surest or not wide or role in STEP_ROLES):
                found.setdefault(role, []).append(at)
        for role, columns in found.items():
            fitting = [at for at in columns if _fits(table, at, role)]
            if surest and role not in (*STEP_ROLES, "rain"):
                fitting = fitting or columns  # so that the error is about its values
            if surest or not table.has(role) or role == "rain":
                roles[role] = _best(table, role, roles.get(role, []) + fitting)
        if surest:
            sure = set(table.columns(*STEP_ROLES))
    _settle_times(table, sure, settled, record, reading)
    _find_ids(table, reading, known, wide or "id" in settled)
    return table


def _stated(table: Table, reading: Reading) -> dict[str, list[int]]:
    roles: dict[str, list[int]] = {}
    for role, names in reading.columns.items():
        found = [table.named(name) for name in headers.as_list(names)]
        if names is None or any(at is not None for at in found):
            roles[role] = [at for at in found if at is not None]
    names = [*zip(table.header, range(len(table.header)), strict=True), *table.aliases.items()]
    taken = {at for columns in roles.values() for at in columns}
    for role, patterns in table.form.columns.items():
        matching = [
            at
            for pattern in patterns.split()
            for name, at in names
            if at not in taken and re.fullmatch(pattern, name, re.I)
        ]
        roles.setdefault(role, matching[:1])
    return roles


def _named(table: Table, at: int, surest: bool) -> str | None:
    name = table.header[at]
    if surest:
        if headers.plain(name) == "period" and _is_length(table, at):
            return "days"
        return headers.role(name)
    if headers.role(name):
        return None
    others = (alias for alias, column in table.aliases.items() if column == at)
    role = headers.hinted(name) or next(filter(None, map(headers.role, others)), None)
    if role == "date" and table.sample(at) and table.holds(at, "clock"):
        return "hour"
    described = headers.hinted(preambles.legend(table.around, name).partition("(")[0])
    return role or (described if described == "rain" else None)


def _is_length(table: Table, at: int) -> bool:
    """Whether a column called period, beside a date, is a length and not a time of day."""
    dated = any(
        headers.role(name) in ("date", "year", "time")
        for name in table.header[:at] + table.header[at + 1 :]
    )
    cells = table.sample(at)
    return dated and (
        2 * cells.count("1") >= len(cells)
        or any(map(headers.DURATION.fullmatch, map(str.lower, cells)))
    )


def _fits(table: Table, at: int, role: str) -> bool:
    """Whether the column's values allow the role that its name suggests."""
    cells = table.sample(at)
    numbers = np.array([parse(cell)[0] for cell in cells], float)
    whole = (numbers % 1 == 0) & (numbers >= 0)
    if role in ("lon", "lat"):
        fit = np.abs(numbers) <= 360
        fit |= np.array([bool(re.search(r"\d.*[°º:' ]|\d[NESW]", cell)) for cell in cells], bool)
    elif role in ("date", "time"):
        # A decimal is not a time, though Excel's count of days is; and any word may name an event.
        dates = np.array([bool(split_date(cell, True)) for cell in cells], bool)
        named = headers.role(table.header[at]) is not None
        fit = dates | (named & (np.isnan(numbers) | whole))
        return bool(cells) and fit.mean() > 0.7 or named and not cells
    elif role == "hour":
        military = is_military(cells)
        fit = np.array([bool(clock_of_cell(cell, military)) for cell in cells], bool)
        return not cells or (
            fit.mean() > 0.9 and not (military and np.nanmax([0, *numbers]) in range(25, 101))
        )
    elif role in LIMITS:
        fit = whole & (numbers <= LIMITS[role])
        written = (role != "minute") & np.isnan(numbers)  # Jan, 2020-01, 1990/91, Monday
        fit |= written | np.array([bool(split_date(cell, True)) for cell in cells], bool)
        return not cells or fit.mean() > 0.7
    elif role == "id":
        fit = np.isnan(numbers) | whole
    elif role in ("rain", "x", "y", "elevation"):
        return table.holds(at, "number", "date") or headers.role(table.header[at]) == role == "rain"
    else:
        return True
    return bool(cells) and 2 * fit.sum() >= len(cells)


def _best(table: Table, role: str, columns: list[int]) -> list[int]:
    """The columns that compete for a role, less those that must give way."""
    keys = [headers.key(table.header[at]) for at in columns]
    if role == "id":  # the synonyms run from the surest
        order = list(headers.ROLES)
        coded = [bool(re.search(headers.CODE, headers.words(table.header[at]))) for at in columns]
        ranks = [
            order.index(key) if key in order else len(order) + 1 - code
            for key, code in zip(keys, coded, strict=True)
        ]
    elif role == "rain":
        ranks = [4 if key in headers.ANY_AMOUNT else 2 * (key not in headers.ROLES) for key in keys]
        if len({headers.without_unit(table.header[at]) for at in columns}) == 1:  # in two units
            ranks = [int(headers.rain_unit(table.header[at]) != "mm") for at in columns]
    else:
        return columns[:1] if role in ("name", "elevation") else columns
    best = [at for at, rank in zip(columns, ranks, strict=True) if rank == min(ranks)]
    return best[:1] if role == "id" else best


def _settle_times(
    table: Table, sure: set[int], settled: set[str], record: bool, reading: Reading
) -> None:
    """Find times that no name gave away, and keep the columns that make up one time."""
    roles = table.roles

    def spare(*names: str) -> None:
        for name in (name for name in names if not reading.columns.get(name)):
            roles["spare"] = roles.get("spare", []) + roles.pop(name, [])

    # A list of stations has the dates on which each opened and closed.
    listed = not record and has_positions(table) and not _repeats_places(table)
    stated = set(table.columns(*settled)) if settled else set()
    if listed or sure & set(table.columns("date", "time", "year")):
        for role in ("date", "year") if not listed else STEP_ROLES:
            roles[role] = [at for at in roles.get(role, []) if at in sure | stated]
    _find_span(table, reading, listed)
    free = [at for at in range(len(table.header)) if at not in table.columns()]
    if not (listed or table.columns("date", "time", "year") or settled & {"date", "time"}):
        roles["date"] = [at for at in free[:8] if table.sample(at) and _are_dates(table, at)][:1]
        if table.line is None and not roles["date"]:
            _find_year_month_day(table, free)
        after = [at for at in free if at - 1 in table.columns("date") and table.sample(at)]
        if not table.has("hour"):
            roles["hour"] = [at for at in after if table.holds(at, "clock")]
    if table.has("year") and not table.has("month"):
        after = [at for at in free if at - 1 in roles["year"] and table.header[at].lower() == "mm"]
        roles["month"] = [at for at in after if _fits(table, at, "month")]
    if table.has("date", "year") and all(map(SMALL.fullmatch, table.sample(roles["date"][0]))):
        spare("day")
        roles["day"] = roles.pop("date")  # of the month
    if reading.columns.get("year") and table.has("year"):
        spare("date")
    if table.has("date") and table.has("time") and _are_dates(table, roles["time"][0]):
        spare("time" if reading.columns.get("date") else "date")
    if table.has("date") or any(_are_dates(table, at) for at in table.columns("time")):
        spare("year", "month", "day")


def _are_dates(table: Table, at: int) -> bool:
    cells = table.sample(at)
    return bool(cells) and sum(kind(cell) == "date" for cell in cells) > 0.9 * len(cells)


def _repeats_places(table: Table) -> bool:
    places = table.body[table.columns(*PLACE_ROLES)].head(20_000)
    return len(places) > 1 and places.duplicated().mean() >= 0.45


def _find_year_month_day(table: Table, free: list[int]) -> None:
    for at in free[:3]:
        parts = {"year": (at, 1700), "month": (at + 1, 1), "day": (at + 2, 1)}
        if at + 3 < len(table.header) and all(
            cell.isdigit() and low <= int(cell) <= (31 if role == "day" else LIMITS[role])
            for role, (column, low) in parts.items()
            for cell in table.sample(column)
        ):
            table.roles |= {role: [column] for role, (column, _) in parts.items()}
            return


def _find_span(table: Table, reading: Reading, listed: bool) -> None:
    """Rows that have a start and an end, and no other time, are timed by their start."""
    roles, words = (
        table.roles,
        [" ".join(re.findall(r"[a-z]+", headers.words(name))) for name in table.header],
    )
    told = any(reading.columns.get(role) and table.has(role) for role in EDGES)
    stated = table.has("start", "end")
    for role, edge in EDGES.items():
        if role not in roles:
            pattern = f"{AROUND}({edge}) ?{AROUND}"
            roles[role] = [at for at, name in enumerate(words) if re.fullmatch(pattern, name)][:1]
    edges = table.columns(*EDGES)
    when = [
        at
        for at in table.columns(*STEP_ROLES)
        if at not in edges
        and (headers.role(table.header[at]) or table.header[at] in reading.named_columns)
    ]
    if told and (len(edges) < 2 or when):
        raise ValueError(
            f"In {table.name}, start and end go together, in place of any other date or time. Name "
            "both, and set the others aside as in columns={'date': None}."
        )
    usable = len(edges) == 2 and not when
    if usable and not stated:
        who = None if (who := id_column(table)) in edges else who
        usable = not (
            listed or (edges[0] > 0 if who is None else pd.Index(table.text(who)).is_unique)
        )
    if usable:
        for role in STEP_ROLES:
            roles.pop(role, None)
        roles["time"] = roles.pop("start")
    else:
        del roles["start"], roles["end"]


def _find_ids(table: Table, reading: Reading, known: Known, settled: bool) -> None:
    """Ids under a name of their own: the listed gauges' labels, or one for each position."""
    roles = table.roles
    if settled or not is_dated(table):
        return
    present = table.columns("id", "name")
    if known and any(known.most_of(table.sample(at)) for at in present):
        if not any(known.most_of(table.sample(at)) for at in table.columns("id")):
            roles["spare"] = roles.get("spare", []) + roles.pop("id", [])
        return
    taken = table.columns()
    for at, name in enumerate(table.header):
        if at in taken or headers.role(name) not in (None, "id") or not (cells := table.sample(at)):
            continue
        if known:
            # A quality code may happen to be a gauge's number.
            telling = headers.hinted(name) == "id" or not all(map(SMALL.fullmatch, cells))
            when = table.body[table.columns(*STEP_ROLES)]
            found = known.most_of(cells) and (telling or when.head(20_000).duplicated().any())
        else:
            places = table.body[table.columns(*PLACE_ROLES)]
            found = not present and has_positions(table) and _fits(table, at, "id")
            found = found and 1 < len(places.drop_duplicates()) < len(places)
            found = found and len(places.drop_duplicates()) == len(table.distinct(at)[1]) == len(
                places.assign(id=table.body[at]).drop_duplicates()
            )
        if found and len(table.header) > len(table.columns(*STEP_ROLES)) + 1:
            reading.note(f"In {table.name}, {name!r} was read as the gauges' ids.")
            roles["id"] = [at]
            return
