"""The package's messages for someone with a mouse: a remedy names a control, not an argument."""

import re

# The settings of the reader, and the labels of their controls.
CONTROLS = {
    "units": "Rain units", "crs": "CRS", "dayfirst": "Dates", "step": "Step",
    "day_start": "Day starts", "label": "Times mark", "kind": "Readings are",
    "xy_units": "x, y units", "decimal": "Decimal mark", "missing": "Missing codes",
    "trace": "Trace codes", "repeats": "Repeats", "unplaced": "No position",
    "encoding": "Encoding", "sheet": "Gauge sheet", "rain_sheet": "Rain sheet",
    "max_mb": "Largest file (MB)", "columns": "Columns",
}  # fmt: skip
CHOICES: dict[str, dict[str, object]] = {
    "units": {unit: unit for unit in ("mm", "0.1 mm", "0.2 mm", "cm", "in", "0.01 in", "mm/h")},
    "dayfirst": {"Day first": True, "Month first": False},
    "step": {"5 minutes": "5min", "10 minutes": "10min", "15 minutes": "15min",
             "30 minutes": "30min", "Hour": "h", "Day": "D", "Month": "MS", "Year": "YS"},
    "label": {"The end": "end", "The start": "start"},
    "kind": {"Depths": "depth", "Running totals": "running", "Bucket tips": "tips"},
    "xy_units": {unit: unit for unit in ("m", "km", "ft")},
    "decimal": {"Point": ".", "Comma": ","},
    "repeats": {"Keep first": "first", "Keep last": "last", "Mean": "mean", "Sum": "sum"},
    "unplaced": {"Leave out": "drop"},
}  # fmt: skip
# Sentences that need other advice, by a pattern that is found in them.
ADVICE = {
    r"attach\(dem=|covariates=\{": "Add a DEM under Files.",
    r"attach\(radar=": "Add a radar file under Files.",
    r"rw\.check_gauges": "Check its units, or see the findings under Records.",
    r"gauges\.drop\(|gauges\.assign\(": "Add a DEM under Files, or switch these gauges out.",
    r"neighbors=32": "Choose Kriging, with 32 nearest gauges.",
    r"Use more neighbors": "Use more nearest gauges, a wider search, or no trend.",
    r"Use rw\.RainKriging|or use rw\.RainKriging": "Choose the method Rain kriging.",
    r"criterion='mean'": "Judge by Mean error instead.",
    r"gaps='dry'": "Fill them under Records, choose a period without them, or tick Gaps are dry.",
    r"gauges\.resample\(|gauges\.at\(": "Choose other steps, or another Sum by on the time bar.",
    r"grid\(chunks=|sums with step=": "Choose larger cells or fewer steps.",
    r"or areal\(\)": "Choose smaller cells, or see the page Catchment.",
    r"sum with its variance": "Undo the fills to have it.",
    r"read_gauges\(\.\.\., step=, day": "Choose another Sum by, or read the files with a Step.",
    r"read_gauges\(\.\.\.": "Choose one Step for them all: shorter readings are then summed, and "
    "longer ones spread by their neighbours' pattern.",
    r"use resample": "If an absent row is dry, set Readings are to Bucket tips.",
    r"table of gauges first": "If it is a record, drop the list of its gauges too.",
    r"rain=\{": "Name the file after its gauge, or choose its Id under Columns.",
    r"\brain=": "Mark the file that holds the rain as Rain record, or choose its column under "
    "Columns.",
    r"rw\.read_catchments": "Mark this file as Catchments.",
    r"rw\.read_radar": "Choose the rain under Columns, or mark this file as Radar.",
    r"Leave label out": "Set Times mark to Detect.",
    r"so label, step": "The steps are named events, so the settings for times do not apply.",
    r"their crs=, and|crs= when reading": "Save the file with its CRS, and check the gauges'.",
    r"when reading it, with|units=, or make its": "Check the file's unit and no-data code.",
    r"m, n and operator": "Use a longer period, or another method.",
    r"layer=": "Add one layer at a time.",
    r"method='exchange'": "Use Search instead.",
    r"RAINWIDGETS_MAX_GB": "",
}
WORDS = {
    "drift=": "the trend ", "the drift": "the trend", "leave crs out": "leave it blank",
    "Raise radius": "Raise “Within, km”",
}  # fmt: skip
SETTING = re.compile(
    rf"(?<![\w'\"])({'|'.join(CONTROLS)})(?:=|(?<=max_mb))"
    r"(\{[^}]*\}|\[[^\]]*\]|'[^']*'|True|False|[\d.]*\d)?"
    r"((?:(?:,| or) '[^']*')*)"
)
CODE = re.compile(r"\brw\.\w|\b(gauges|rain)\.\w+\(|\w\(\)|(?<![\w'\"+])[a-z_]+=")
QUOTED = re.compile(r"""(?<!\w)('[^']*'|"[^"]*")""")


def plain(message: str) -> str:
    """A message without its Python.

    >>> plain("Are they depths? Say which they are with kind='running' or kind='depth'.")
    'Are they depths? Say which they are with “Readings are: Running totals” or “Readings are: \
Depths”.'
    >>> plain("There is no gauge 'a=1'. Build one with rw.Gauges(sites).")
    "There is no gauge 'a=1'."
    """
    first, *rest = re.split(r"(?<=[.?]) (?=[A-Z])", message)
    sentences = [_sentence(first, cause=True), *map(_sentence, rest)]
    return " ".join(dict.fromkeys(filter(None, sentences)))


def controls_named(message: str) -> set[str]:
    """The reader's settings that a message speaks of."""
    return {found[1] for found in SETTING.finditer(message)}


def _sentence(text: str, cause: bool = False) -> str:
    if text.startswith("It was read "):  # how a table was understood
        return re.sub(r"(\w+)=(?=['\"])", r"\1 in ", text)
    advice = next((words for sign, words in ADVICE.items() if re.search(sign, text)), None)
    if advice is not None and (not cause or advice.startswith("The steps")):
        return advice
    text = SETTING.sub(_control, text)
    for python, words in WORDS.items():
        text = text.replace(python, words)
    text = re.sub(r"(?<= )crs\b(?!=)", "CRS", text)
    if not CODE.search(QUOTED.sub("", text)):
        return text
    return re.sub(r"(?<![\w'\"])([a-z_]+)=", r"\1 ", text).replace(" rw.", " ") if cause else ""


def _control(found: re.Match[str]) -> str:
    name, value = found[1], found[2] or ""
    labels = {repr(choice): label for label, choice in CHOICES.get(name, {}).items()}
    value = value.replace("None", "none").replace(": ...", "").replace("...", "")
    value = value.removesuffix(": 0}") if name == "trace" else value
    value = labels.get(value) or re.sub(r"[][{}']", "", value).replace(": ", " in ")
    others = re.sub("'[^']*'", lambda each: labels.get(each[0], each[0]), found[3])
    return f"“{CONTROLS[name]}{': ' * bool(value)}{value}{others}”"
