"""Change the names of series to ones that a runoff model's format allows."""

import re
import unicodedata
from itertools import count

from .model_steps import ModelFormat

# Letters that do not decompose into an ASCII letter and an accent.
PLAIN = str.maketrans("øØłŁđĐıðÐ", "oOlLdDidD") | str.maketrans({"ß": "ss", "æ": "ae", "Æ": "AE"})
DEVICES = r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?"  # no file on Windows can have these names


def names_for(names: list[str], model: ModelFormat) -> tuple[dict[str, str], list[str]]:
    """Return each name's allowed form, and a note of the changes. Models ignore case."""
    held = {name: _allowed_name(name, model) or f"series_{at}" for at, name in enumerate(names, 1)}
    taken: set[str] = set()
    for name in sorted(names, key=lambda name: held[name] != name):  # valid names keep priority
        numbered = (f"{held[name][: model.longest - 6]}_{number}" for number in count(2))
        if held[name].lower() in taken:
            held[name] = next(each for each in numbered if each.lower() not in taken)
        taken.add(held[name].lower())
    changed = [f"{name!r} is {new}" for name, new in held.items() if new != name]
    return held, [f"Changed names for {model.name}: {', '.join(changed)}."] if changed else []


def _allowed_name(name: str, model: ModelFormat) -> str:
    letters = unicodedata.normalize("NFKD", name.translate(PLAIN))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    parts = re.split(f"[^A-Za-z0-9{re.escape(model.letters)}]+", plain)
    held = "_".join(filter(None, parts))[: model.longest].strip(" .")
    return f"_{held}" if re.fullmatch(DEVICES, held) and model.files else held
