"""What a column holds, and in which unit, as far as its name says."""

import functools
import re
import unicodedata

SYNONYMS = {
    "id": "id stationid gaugeid gageid siteid stationcode stationnumber stationno stationsid stnid "
    "staid sid wmoid code station gauge gage raingauge site stn estacion estacao stazione",
    "name": "name stationname gaugename gagename sitename stationsname nom nombre nome location",
    "x": (
        "x easting eastings east xcoord xcoordinate coordx utmx utme xutm utmeasting tmx rechtswert"
    ),
    "y": (
        "y northing northings north ycoord ycoordinate coordy utmy utmn yutm utmnorthing tmy "
        "hochwert"
    ),
    "lon": "lon longitude long lng longitud longitudine lange laenge geolaenge",
    "lat": "lat latitude latitud latitudine breite geobreite",
    "elevation": "elevation elev altitude alt height z hohe hoehe stationshoehe altitud quota masl",
    "date": "date datum fecha data messdatum obsdate yyyymmdd",
    "time": "time datetime timestamp event storm period zeit timeending validtime",
    "year": "year wateryear yr yyyy jahr ano annee",
    "month": "month mon mo monat mes mois",
    "day": "day dd tag dia jour",
    "hour": "hour hr hh hourending stunde hora heure",
    "minute": "minute minutes",
    "rain": (
        "rain rainfall precip precipitation prcp ppt pr rr pcp prec rainfallamount raindepth "
        "precipitationamount niederschlag lluvia precipitacion pluie pioggia chuva value amount "
        "depth total"
    ),
    "units": "units unit",
    "element": "element variable parameter datatype",
    "days": "days ndays numdays nodays numberofdays dapr obdaycnt obhourcount duration",
    "multiday": "mdpr",
    "start": "",
    "end": "",
}
ROLES = {word: role for role, words in SYNONYMS.items() for word in words.split()}
LENGTH = (
    r"^(?!.*(temp|snow|evap|wind)).*(period over which|days? (of )?(accum|covered)"
    r"|accum\w* (days|per)|(period|duration|interval|span)\W+(in )?(d(ays?)?|h(ou)?r?s?|min\w*)\b)"
)
# Numbers about a gauge that are not rain.
ATTRIBUTES = {
    "no", "nr", "index", "row", "fid", "objectid", "years", "area", "slope", "aspect", "zone",
    "epsg", "quantization",
}  # fmt: skip
QUALIFIERS = {
    "mm", "cm", "in", "inch", "inches", "tenths", "of", "a", "0", "1", "10", "m", "km", "ft",
    "feet", "metres", "meters", "asl", "msl", "amsl", "deg", "degree", "degrees", "decimal", "dd",
    "dms", "wgs84", "n", "e", "s", "w", "north", "south", "east", "west", "utc", "gmt", "local",
    "daily", "monthly", "hourly",
}  # fmt: skip
RAIN_UNITS = [
    (r"\b(tenths?|0[.,]1 ?mm|1/10 ?mm|mm ?/ ?10|mm ?[x*] ?10)\b", "0.1 mm"),
    (r"\b(hundredths?|0[.,]01 ?in(ch(es)?)?)\b", "0.01 in"),
    (r"\bmm ?(/ ?|per )(h|hr|hour)\b", "mm/h"),
    (r"\binch(es)?\b|[(\[] ?in\.? ?[)\]]| in$", "in"),
    (r"\b(cm|centimet(re|er)s)\b", "cm"),
    (r"\b(mm|millimet(re|er)s)\b", "mm"),
]


def plain(text: object) -> str:
    """Lower case, without accents, and with spaces for underscores."""
    letters = unicodedata.normalize("NFKD", str(text).lower().replace("_", " "))
    return " ".join("".join(char for char in letters if not unicodedata.combining(char)).split())


def words(header: object) -> str:
    return plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", str(header)))  # as in PrecipInches


def key(header: object) -> str:
    """A name without its unit or other qualifiers."""
    parts = re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", " ", words(header)))
    whole = "".join(parts)
    if whole in ROLES or any(
        word.isdigit() and word not in ("0", "1", "10") for word in parts[1:2]
    ):
        return whole
    named = "".join(word for word in parts if word not in QUALIFIERS)
    # A number alone does not qualify: "rain 1" is an event.
    numbered = any(map(str.isdigit, parts)) and "mm" not in parts
    return named if named in ROLES and not numbered else whole


@functools.lru_cache(maxsize=10_000)
def role(header: object) -> str | None:
    """Which of ``SYNONYMS`` a column's name stands for.

    >>> role("Latitude (°N)"), role("PRECIP_mm"), role("EV1")
    ('lat', 'rain', None)
    """
    return "days" if re.search(LENGTH, words(header)) else ROLES.get(key(header))


def rain_unit(text: object) -> str | None:
    """The unit of rain that a name mentions."""
    return next((unit for pattern, unit in RAIN_UNITS if re.search(pattern, words(text))), None)


def title_units(title: str) -> set[str]:
    """The units that a title gives for the rain, and not for snow, a bucket or a funnel."""
    about_rain = r"\b(rain|precip|prcp|value|reading|data|total|amount|unit)|^\W*(in )?[a-z]+\W*$"
    otherwise = r"resolution|snow|height|diameter|orifice|elevation|bucket|\b[1-9]\d*[ -]?(inch|cm)"
    clauses = re.split(r"[;\n]|[,.] ", plain(title.replace("\n", ";")))
    stated = (
        rain_unit(clause)
        for clause in clauses
        if re.search(about_rain, clause) and not re.search(otherwise, clause.replace("1/10", ""))
    )
    return {unit for unit in stated if unit}


def without_unit(header: str) -> str:
    """The name of a gauge or an event, without a unit that follows it."""
    bare = re.sub(r"(\s*[(\[][^()\[\]]*[)\]]|[_ ](mm|cm|in|inch|inches))$", "", header, flags=re.I)
    return bare if bare and rain_unit("rain" + header[len(bare) :]) else header


def length_unit(header: object) -> str | None:
    """``"m"``, ``"km"`` or ``"ft"``, if a name says so."""
    parts = set(re.findall(r"[a-z]+", plain(header)))
    units = {"km": {"km"}, "ft": {"ft", "feet"}, "m": {"m", "metres", "meters"}}
    return next((unit for unit, spellings in units.items() if parts & spellings), None)
