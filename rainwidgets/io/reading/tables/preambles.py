"""Read the lines above and below a table, in the tables stage.

They may give the gauge's id and position, a legend of the columns, and the missing-value codes.
"""

import re
from collections.abc import Mapping

from . import headers
from .cells import kind, parse

SITE_ROLES = ("id", "name", "x", "y", "lon", "lat", "elevation")
NUMBER = r"(?<![\w.])-?\d+(?:\.\d+)?(?![\w%]|\.\d)"
NO_READING = (
    r"missing|no ?data|no reading|fill ?value|not (available|measured|observed)|fehl|ontbrek"
    r"|manquant|faltante|sin dato|sem dado|falha|mancant|tidak ada data"
)
A_TRACE = r"trace|< ?0[.,]\d|spur|inapreciable|tidak terukur"
# Latitude 49.11 N, or lat=49.11, wherever it stands in a line or in a file's name.
INLINE_POSITION = (
    r"(?<![a-z])({})[a-z]*[ \t;._:=]*(?:\([^)]*\)[ :=]*)?"
    r"""([-+]?\d+(?:(?:[°º] ?\d+['′] ?[\d.]*["″]?)|[.,]\d+ ?[°º]?) ?(?:[{}](?![a-z]))?)"""
)
# A longer text is a sentence that happens to mention a latitude or a name, and not a label.
MOST_LABEL_WORDS = 4


def label_role(label: str) -> str | None:
    """Return the role of a label such as "Latitude:", if it names a gauge's attribute or a unit."""
    label = label.strip("#/*@:= ")
    short = len(label.split()) <= MOST_LABEL_WORDS and not re.search(r"[;\t]|(?<![\w(])\d", label)
    role = headers.role(label) or (headers.hinted(label) if short else None)
    return role if role in (*SITE_ROLES, "units") else None


def gauge_attributes(
    rows: list[list[str]], lines: list[str], patterns: Mapping[str, str]
) -> list[dict[str, str]]:
    """Return the attributes of each gauge that these lines describe; usually there is one.

    ``patterns`` are those of ``Format.facts``. Without any, labels and their values are looked for.
    """
    if patterns:
        text = "\n".join(
            re.sub(r" *[,;\t] *", ",", line.replace('"', "").strip()) for line in lines
        )
        found = {role: re.search(pattern, text, re.M) for role, pattern in patterns.items()}
        return [{role: match[1].strip() for role, match in found.items() if match}]
    if listed := _small_table(rows, lines):
        return listed
    pairs: dict[str, tuple[str, str]] = {}
    for row, line in zip(rows, lines, strict=True):
        for label, value in _pairs(row, line):
            role = label_role(label)
            if role in SITE_ROLES and (role in ("id", "name") or re.search(r"\d", value)):
                if role == "id" and "id" in pairs and not re.search(r"\d", pairs["id"][1]):
                    pairs.setdefault("name", ("name", pairs.pop("id")[1]))  # "Station" named it
                pairs.setdefault(role, _cell(role, label, value))
    return [dict((inline_position("\n".join(lines)) | pairs).values())]


def inline_position(text: str) -> dict[str, tuple[str, str]]:
    """Find a latitude and a longitude within running text or a file's name."""
    found = {}
    for role, sides in (("lat", "NS"), ("lon", "EW")):
        if named := re.search(INLINE_POSITION.format(role, sides), text, re.I):
            found[role] = role, named[2].strip().upper()
        elif lettered := re.search(rf"(?<![\d.])\d+\.\d+ ?°? ?[{sides}](?![A-Za-z])", text):
            found[role] = role, lettered[0]
    return found if len(found) == 2 else {}


def _cell(role: str, label: str, value: str) -> tuple[str, str]:
    """Turn a label and its value into a column name and a cell that the later stages can read."""
    if role in ("id", "name"):
        return role, value
    if role in ("lon", "lat"):
        sides = re.findall(
            r"(?<![a-z])(w|west|oeste|s|south|sur|sul)\b", headers.plain(f"{label} {value}")
        )
        angle = re.match(r"(?i)[NSEWO]?[-+−\d\s.,:°º˚'′’\"″”]*([NSEWO]\b)?", value)
        side = "" if not sides else " west" if sides[0][0] in "wo" else " south"
        return role + side, angle[0].strip() if angle and re.search(r"\d", angle[0]) else value
    value = re.sub(r"\s*!.*", "", value)
    number = re.match(r"[-+]?[\d.,']*\d", value)
    unit = headers.length_unit(f"{label} {value}")
    digits = re.sub(r"^(\d),(\d{3})$", r"\1\2", number[0]) if number else ""
    return f"{role} ({unit})" if unit else role, digits


def _pairs(row: list[str], line: str) -> list[tuple[str, str]]:
    """Split a line into (label, value) pairs, at colons, equals signs or cell boundaries."""
    cells = [cell.strip(":= ") for cell in row if cell.strip(":=#/ ")]
    if len(cells) == 3 and re.fullmatch(r"(?i)[NSEW]|west|south|m|ft|deg\w*", cells[2]):
        cells[1:] = [f"{cells[1]} {cells[2]}"]
    plain = re.sub(r"""(?i)(?<=[\d°'"])[\s,;"]+([NSEW]|west|south)\b(?!\s*[:=])""", r" \1", line)
    plain = re.sub(r'[,;\t"]+(?=\s|$)|"', " ", plain).strip(" #/*!")
    marked = re.findall(
        r"([^\W\d][^:=,;\t|]*?)\s*[:=][\s,;:]*(.*?)\s*(?=$|[;\t|]|,(?!\d)|\s\s|\s+[^\W\d]+\s*[:=])",
        re.sub(r"[\s,;]*([:=])", r"\1", plain),
    )
    if marked := [(label, value) for label, value in marked if value and label_role(label)]:
        return marked
    if len(cells) == 2 or (len(cells) % 2 == 0 and all(map(label_role, cells[::2]))):
        return list(zip(cells[::2], cells[1::2], strict=True))
    return []


def _small_table(rows: list[list[str]], lines: list[str]) -> list[dict[str, str]]:
    """Read a table within the preamble, with names on one line and a gauge on each of the next."""
    words = [re.sub(r"(?<=\d):", "", line.strip(" #@")).split() for line in lines]
    for split in (words, [[cell for cell in row if cell.strip("# ")] for row in rows]):
        for at, names in enumerate(split):
            roles = list(map(label_role, names[:20]))
            if not {"lon", "lat"} <= set(roles) or any(kind(name) != "word" for name in names):
                continue
            listed, last = [], max(roles.index("lon"), roles.index("lat"))
            for cells in split[at + 1 :]:
                if len(cells) <= last or kind(cells[last]) != "number":
                    break
                cells = [*cells[: len(names) - 1], " ".join(cells[len(names) - 1 :])]
                given = zip(roles, names, cells, strict=False)
                listed.append(
                    dict(_cell(x, name, cell) for x, name, cell in given if x and x in SITE_ROLES)
                )
            if listed:
                return listed
    return []


def legend(lines: list[str], name: str) -> str:
    """Return the description of a column from a line such as ``RH = rain (0.1 mm)``."""
    pattern = rf"^[\W\d]*{re.escape(name)} *[=:] *(.+)"
    return next(
        (found[1] for line in lines if name and (found := re.match(pattern, line, re.I))), ""
    )


def stated_codes(lines: list[str]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return the codes that the lines give for a missing value, and those for a trace.

    >>> stated_codes(["Missing: -7; missing days: 12", "RH = rain (-1 for <0.05 mm)"])
    ((-7.0,), (-1.0,))
    """
    codes: dict[str, list[float]] = {NO_READING: [], A_TRACE: []}
    for clause in re.split(r"[\n()]|[;,] ", "\n".join(lines).lower()):
        for pattern, found in codes.items():
            if re.search(pattern, clause):
                numbers = [
                    x for x in re.findall(NUMBER, clause) if re.match(r"-|[6-9]\.?[6-9]\.?[6-9]", x)
                ]
                found += [float(parse(x)[0] or 0) for x in numbers if _is_code(x)]
                break
    return tuple(codes[NO_READING]), tuple(codes[A_TRACE])


def _is_code(number: str) -> bool:
    """Tell whether a number looks like a code: negative, or one repeated digit as in 999.9."""
    return float(number) < 0 or len(set(number.replace(".", "").rstrip("0"))) == 1
