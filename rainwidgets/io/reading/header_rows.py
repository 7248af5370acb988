"""Which of a sheet's first rows are its header, and what they call each column."""

import re
from collections import Counter

from . import headers
from .cells import kind
from .ids import Known
from .preambles import label_role
from .splitting import COMMENT, FACT

Rows = list[list[str]]
UNIT = re.compile(
    r"[(\[]?(mm|cm|in|inch(es)?|0[.,]1 ?mm|mm/hr?|m|km|ft|m ?a\.?s\.?l\.?|°[NESW]?|deg(rees)?"
    r"|utc|-+|[ymdhs:/. -]{6,})[)\]]?",
    re.I,
)
WHEN = {"date", "time", "year"}
VALUES = {"number", "date", "clock"}
SEEN = 40  # columns of a row, and rows of the body
ABOVE = 12  # rows over the body, among which the header is


def header_row(rows: Rows, lines: list[str], known: Known, named: str) -> int:
    """Of the rows just above the body, the one with the most known names; or the body's first.

    ``named`` is a pattern for the names that the user or the format gives.
    """
    filled = [sum(map(bool, row)) for row in rows]
    aside = [bool(COMMENT.match(line) or FACT.match(line)) for line in lines]
    used = [at for at, count in enumerate(filled) if count]
    valued = (at for at in reversed(used) if not aside[at] and _has_value(rows[at]))
    body = [at for at, _ in zip(valued, range(SEEN), strict=False)]
    counts = [filled[at] for at in body] or [0]
    widest = max(*counts[:2], sorted(counts)[len(counts) // 2])
    body = [at for at in body if 2 * filled[at] > widest]
    usual = _usual_kinds([rows[at] for at in body])
    plain = [at for at in used if not aside[at] and at <= max(body, default=-1)]
    runs = (plain[n : n + 3] for n in range(len(plain)))
    starts = (run[0] for run in runs if all(_is_like(rows[at], usual) for at in run))
    start = next(starts, min(body, default=len(rows)))
    width = sorted(filled[at] for at in body)[len(body) // 2] if body else max(filled, default=0)

    def merit(at: int) -> tuple[int, int]:
        cells = {cell.lstrip("#@/ ") for cell in rows[at][:SEEN] if cell}
        roles = {headers.role(cell) or headers.hinted(cell) for cell in cells if len(cell) < 60}
        own = sum(cell in known or bool(re.fullmatch(named, cell, re.I)) for cell in cells)
        score = min(len(roles - {None}) + own, 3) + 2 * bool(WHEN & roles)
        return score * (filled[at] > 1), min(filled[at], width)

    above = [at for at in used if at < start]
    above = above[-ABOVE:] if any(merit(at)[0] > 1 for at in above[-ABOVE:]) else above
    above = [at for at in above if not FACT.match(lines[at]) or merit(at)[0] > 3 <= filled[at]]
    # A title is narrower than the body, and prose that spaces have split is wider.
    fits = [
        at for at in above if filled[at] >= min(0.7 * width, 4) and (filled[at] > 1 or width < 2)
    ]
    fits = [at for at in fits if merit(at)[0] > 1 or not aside[at]]
    fits = [
        at for at in fits if filled[at] <= 1.5 * max((len(rows[n]) for n in body), default=0) + 2
    ] or fits
    fits = fits or [at for at in above if merit(at)[0] > 2]
    return max(fits, key=merit, default=min(start, used[-1] if body else used[0]) if used else 0)


def _has_value(row: list[str]) -> bool:
    return any(kind(cell) in VALUES for cell in row[:SEEN])


def _usual_kinds(body: Rows) -> list[str]:
    """What each column nearly always holds, if not a blank."""
    usual = []
    for at in range(min(max(map(len, body), default=0), SEEN)):
        kinds = Counter(kind(row[at]) for row in body if at < len(row))
        del kinds["blank"]
        commonest, count = (kinds.most_common(1) or [("blank", 0)])[0]
        usual.append(commonest if count > 0.6 * kinds.total() else "blank")
    return usual


def _is_like(row: list[str], usual: list[str]) -> bool:
    """Whether a row holds what the body's columns do."""
    pairs = [(kind(cell), want, cell) for cell, want in zip(row, usual, strict=False)]
    if not pairs or (usual[0] == "date" and pairs[0][0] != "date"):
        return False
    cells = [cell for at, (_, want, cell) in enumerate(pairs) if want in VALUES or not at]
    if any(headers.role(cell) for cell in cells if len(cell) > 1):
        return False
    same = [found == want for found, want, _ in pairs if want in VALUES and found != "blank"]
    return sum(same) > 0.6 * len(same)


def is_data(top: Rows, known: Known) -> bool:
    """Whether the first row holds the same kinds of cell as the next, and so is no header."""
    first = top[0]
    own = [kind(cell) for cell in first]
    if "word" in own and any(headers.role(cell) for cell in first):
        return False
    for at, mine in enumerate(own):
        below = {kind(row[at]) for row in top[1:]} - {"blank"}
        if below and mine not in below and (mine != "blank" or not at):
            return False
    decimals = any(re.fullmatch(r"-?\d+[.,]\d+", cell) for cell in first)
    return own[0] in ("date", "number") or first[0] in known or "date" in own or decimals


def rows_under(top: Rows, headed: bool) -> Rows:
    """The rows under the first that still describe the columns."""
    firsts = [kind(row[0]) for row in top[1:] if row[0]]
    by_time, under = "date" in firsts or 2 * firsts.count("number") > len(firsts), []
    for row in top[1:-1] if len(top) > 2 else top[1:]:
        cells = list(filter(None, row))
        kinds = {kind(cell) for cell in cells if not UNIT.fullmatch(cell)} - {"blank"}
        units = set(cells) != {"M"} and all(map(UNIT.fullmatch, cells))
        # Where the body's rows start with a word, so may one whose readings are all words.
        words = len(cells) > 1 and kinds == {"word"} and (by_time or not row[0]) and not headed
        if not (units or words or (by_time and row[0] and label_role(row[0]))):
            break
        under.append(row)
    return under


def describing(above: Rows, under: Rows, header: list[str]) -> dict[str, list[str]]:
    """By role, the rows that give something such as a latitude for each column."""
    least = max(3, sum(map(bool, header)) / 2)
    wide = [
        row
        for row in above
        if least <= sum(map(bool, row)) and not any(row[len(header) :])
        and not any(cell in ("=", ":") or headers.role(cell) for cell in row[1:])
    ]  # fmt: skip
    rows = [row + [""] * (len(header) - len(row)) for row in (*wide, *under)]
    return {role: row for row in rows if row[0] and (role := label_role(row[0]))}


def column_names(
    header: list[str], above: Rows, under: Rows, described: dict[str, list[str]], known: Known
) -> tuple[list[str], dict[str, int]]:
    """One name for each column, and the other names that the rows of the header give it."""
    names = list(header)
    aliases = {name: at for at, name in reversed(list(enumerate(header))) if name}
    owners = described.get("id") or described.get("name" if "lat" in described else "")
    owners = owners or next(
        (x for x in above[-2:] if sum(cell in known for cell in {*x}) > 1), None
    )
    by_place = {"lon", "lat"} <= set(described) or {"x", "y"} <= set(described)
    if owners and not any(name in known for name in header) and label_role(header[0]) != "id":
        width = max(at for at, name in enumerate(header, 1) if name or at == 1)
        owners = _spanning(["", *owners[1:width]])
        for at, owner in enumerate(owners):
            if owner and header[at] and headers.role(header[at]) not in WHEN:
                unit, alone = headers.rain_unit(header[at]), owners.count(owner) == 1
                names[at] = (
                    f"{owner} {header[at]}" if not alone else owner + f" ({unit})" * bool(unit)
                )
    for row in under:
        spans = [x * bool(a or b) for x, a, b in zip(_spanning(header), header, row, strict=True)]
        is_units = row == described.get("units")
        for at, cell in enumerate(row if is_units or row not in described.values() else ()):
            if not cell.strip("-()[] ") or (is_units and not at):
                continue
            if UNIT.fullmatch(cell):
                names[at] = f"{names[at]} ({cell.strip('()[]')})"
            elif spans.count(spans[at]) > 1 and (header[at] or spans[at] in known):
                names[at] = f"{names[at] or spans[at]} {cell}"
            names[at] = names[at] or cell
            aliases.setdefault(cell, at)
    if by_place and headers.role(names[0]) not in WHEN:
        names[0] = "time"
    return names, aliases


def _spanning(row: list[str]) -> list[str]:
    """A row in which a merged cell's text stands in all its columns."""
    spans: list[str] = []
    for cell in row:
        spans.append(cell or (spans[-1] if spans else ""))
    return spans
