"""Describe a CRS as a CF grid mapping, whose angles are degrees whatever the CRS counts in."""

import contextlib
import math
import warnings
from typing import Any

import numpy as np
from pyproj import CRS, Proj
from pyproj.exceptions import CRSError
from scipy.optimize import brentq

NEAR_POLE = 89.9  # degrees; at the pole itself a cone's scale is infinite


def grid_mapping(crs: CRS) -> dict[str, Any]:
    """Return the attributes. Where CF's own would misplace the cells, there is only the WKT."""
    beyond_cf, version = _is_beyond_cf(crs), "WKT2_2019"
    if not _is_turned(crs):
        with contextlib.suppress(CRSError):
            # WKT 2 names methods by their codes, and an older GDAL lacks some. WKT 1 also gives
            # the false origin in the unit of x and y, as CF does.
            crs, version = CRS(crs.to_wkt("WKT1_GDAL")), "WKT1_GDAL"
    return ({} if beyond_cf else _parameters(in_degrees(crs))) | {"crs_wkt": crs.to_wkt(version)}


def in_degrees(crs: CRS) -> CRS:
    """Return the same CRS with all its angles in degrees, as those of France are in grads."""

    def converted(part: Any) -> Any:
        if isinstance(part, list):
            return [converted(each) for each in part]
        if not isinstance(part, dict):
            return part
        part = {key: converted(each) for key, each in part.items()}
        if isinstance(unit := part.get("unit"), dict) and unit["type"] == "AngularUnit":
            part["unit"] = "degree"
            if "value" in part:
                part["value"] = round(math.degrees(part["value"] * unit["conversion_factor"]), 12)
        return part

    definition = crs.to_json_dict()
    definition.pop("id", None)  # the code stands for the old units
    return CRS.from_json_dict(converted(definition))


def _parameters(crs: CRS) -> dict[str, Any]:
    """Return pyproj's attributes, with those added or changed that CF's appendix F asks for."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of a skew angle, which CF implies
        mapping = crs.to_cf()
    name = mapping.get("grid_mapping_name")
    if name == "polar_stereographic":
        pole = math.copysign(90.0, mapping.get("standard_parallel", 1))
        mapping.setdefault("latitude_of_projection_origin", pole)
    if name == "lambert_conformal_conic" and "latitude_of_projection_origin" not in mapping:
        origin = mapping["latitude_of_projection_origin"] = mapping["standard_parallel"]
        mapping["standard_parallel"] = _true_parallels(crs, origin)
    if name == "mercator" and "scale_factor_at_projection_origin" in mapping:
        del mapping["standard_parallel"]  # CF takes one or the other
    if name == "oblique_mercator":  # some checkers know its azimuth by this name
        mapping["azimuth"] = mapping["azimuth_of_central_line"]
    return mapping


def _true_parallels(crs: CRS, origin: float) -> Any:
    """Return the latitudes at which a Lambert cone's scale is 1. CF gives it no scale factor."""
    projection = Proj(crs)

    def excess(latitude: float) -> float:
        return float(projection.get_factors(0, latitude).parallel_scale) - 1

    if excess(origin) > -1e-9:  # the cone touches the earth there
        return origin
    return np.round([brentq(excess, origin, pole) for pole in (-NEAR_POLE, NEAR_POLE)], 7)


def _is_beyond_cf(crs: CRS) -> bool:
    """Tell whether the projection has a feature that CF's version of it lacks."""
    operation = ((crs.is_bound and crs.source_crs) or crs).coordinate_operation
    if operation is None or not crs.is_projected:
        return False
    method = operation.method_name
    values = {each.name.split()[0]: float(each.value) for each in operation.params}
    ellipsoidal = crs.ellipsoid is not None and crs.ellipsoid.inverse_flattening > 0
    return (
        ("(Spherical)" in method and ellipsoidal)
        or (method.startswith("Lambert Conic") and values.get("Scale", 1) > 1)
        or (method.startswith("Hotine") and values.get("Azimuth") != values.get("Angle"))
    )


def _is_turned(crs: CRS) -> bool:
    """Tell whether the axes run south and west, as in Krovak's projection. WKT 1 loses that."""
    return {axis.direction for axis in crs.axis_info} == {"south", "west"}
