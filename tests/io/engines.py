"""The runoff models' own programs, run on our files. Each gives back the rain that it used."""

import ctypes.util
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rainwidgets.io.writing.dss import dss_can_load

HAS_DSS = dss_can_load()
needs_dss = pytest.mark.skipif(not HAS_DSS, reason="needs a machine that hecdss is built for")
NETCDF_LIBRARY = ctypes.util.find_library("netcdf")
SWMM = """[OPTIONS]
FLOW_UNITS CMS
START_DATE {start:%m/%d/%Y}
START_TIME {start:%H:%M}
END_DATE {end:%m/%d/%Y}
END_TIME {end:%H:%M}
REPORT_STEP {step}
WET_STEP {step}
DRY_STEP {step}
[OUTFALLS]
out 0 FREE
[SUBCATCHMENTS]
{areas}
[SUBAREAS]
{surfaces}
[INFILTRATION]
{soils}
[REPORT]
SUBCATCHMENTS ALL
"""
RAVEN = {
    "rvi": """:StartDate {start:%Y-%m-%d %H:%M:%S}
:Duration {days}
:TimeStep {step:.12f}
:Method ORDERED_SERIES
:SoilModel SOIL_ONE_LAYER
:Routing ROUTE_NONE
:CatchmentRoute ROUTE_DUMP
:Evaporation PET_CONSTANT
:RainSnowFraction RAINSNOW_DINGMAN
:Interpolation INTERP_NEAREST_NEIGHBOR
:HydrologicProcesses
:Precipitation PRECIP_RAVEN ATMOS_PRECIP MULTIPLE
:EndHydrologicProcesses
""",
    "rvh": """:SubBasins
1 basin -1 NONE 0 1
:EndSubBasins
:HRUs
1 1.0 500 {lat} {lon} 1 LAND GRASS PROFILE [NONE] [NONE] 0 0
:EndHRUs
""",
    "rvp": """:SoilClasses
SOIL
:EndSoilClasses
:SoilProfiles
PROFILE 1 SOIL 1.0
:EndSoilProfiles
:VegetationClasses
GRASS 0 0 0
:EndVegetationClasses
:LandUseClasses
LAND 0 0
:EndLandUseClasses
:SoilParameterList
:Parameters POROSITY
:Units none
[DEFAULT] 0.5
:EndSoilParameterList
:GlobalParameter RAINSNOW_TEMP 0
:GlobalParameter RAINSNOW_DELTA 1
""",
    "rvc": "",
    "rvt": """:Gauge thermometer
:Latitude {lat}
:Longitude {lon}
:Elevation 500
:Data TEMP_AVE C
{first:%Y-%m-%d} 00:00:00 1.0 {count}
{warmth}
:EndData
:EndGauge
{usage}""",
}


def swmm(written, start, end, step):
    """By the start of each step and by gauge, the depths that fell on SWMM's subcatchments."""
    from swmm.toolkit import output, shared_enum, solver

    names, folder = list(written.names.values()), written.files[0].parent
    rows = {
        "areas": "S{0} {1} out 1 100 100 1 0",
        "surfaces": "S{0} 0.01 0.1 0 0 100 OUTLET",
        "soils": "S{0} 3 0.5 4 7 0",
    }
    parts = {
        part: "\n".join(row.format(*each) for each in enumerate(names))
        for part, row in rows.items()
    }
    clock = "{}:{:02}:00".format(*divmod(step // pd.Timedelta("1min"), 60))
    model = SWMM.format(start=start - step, end=end, step=clock, **parts)
    (folder / "run.inp").write_text(model + written.usage)
    solver.swmm_run(*(str(folder / f"run.{ending}") for ending in ("inp", "rpt", "out")))
    output.open(handle := output.init(), str(folder / "run.out"))
    count = output.get_times(handle, shared_enum.Time.NUM_PERIODS)
    rain = shared_enum.SubcatchAttribute.RAINFALL
    rates = [output.get_subcatch_series(handle, at, rain, 0, count - 1) for at in range(len(names))]
    output.close(handle)
    times = pd.date_range(start, periods=count, freq=step)  # each report is of the rate from then
    depths = np.transpose(rates) * (step / pd.Timedelta("1h"))
    return pd.DataFrame(depths, times, list(written.names))[:-1]


def raven(written, start, end, step, lon, lat):
    """By the start of each step, the depths at a place, from Raven's nearest gauge."""
    program = shutil.which("raven", path=str(Path(sys.executable).parent)) or shutil.which("raven")
    if program is None or not NETCDF_LIBRARY:
        pytest.skip("needs raven, from the package raven-hydro, and the system's NetCDF library")
    if start.year < 1900:
        pytest.skip("Raven 3.6 cannot run before 1900")
    folder, day = written.files[0].parent, pd.Timedelta("1D")
    count = (end - start).days + 4
    facts = {
        "start": start,
        "days": (end - start) / day,
        "step": step / day,
        "lon": lon,
        "lat": lat,
    }
    facts |= {
        "first": start - day,
        "count": count,
        "warmth": "15\n" * count,
        "usage": written.usage,
    }
    for ending, text in RAVEN.items():
        (folder / f"model.{ending}").write_text(text.format(**facts))
    subprocess.run([program, "model", "-o", "out/"], cwd=folder, capture_output=True, check=True)
    assert "ERROR" not in (errors := (folder / "out/Raven_errors.txt").read_text()), errors
    used = pd.read_csv(folder / "out/WatershedStorage.csv", index_col=False, skipinitialspace=True)
    times = pd.to_datetime(used["date"] + " " + used["hour"]).dt.round("min")
    depths = used["rainfall [mm/day]"][1:].to_numpy(float) * (step / day)
    # The total is the state at a row's time, which shows that its rain fell before then.
    assert np.allclose(depths.cumsum(), used["Cum. Inputs [mm]"][1:], rtol=1e-4, atol=1e-3)
    return pd.Series(depths, times[:-1])


def swat_days(path):
    """By year and day, the rain of steps under a day as cli_precip_control.f90 adds it up."""
    rows = pd.read_csv(path, sep=" ", skiprows=3, header=None)
    return rows.groupby([0, 1])[5].sum().clip(lower=0)


def dss(path):
    """Each series of a DSS file by its path, with times that end the steps."""
    import hecdss

    found = {}
    with hecdss.HecDss(str(path)) as file:
        for pathname in file.get_catalog():
            if pathname.C == "PRECIP-INC":
                series = file.get(str(pathname))
                assert (series.units, series.data_type) == ("MM", "PER-CUM")
                depths = pd.Series(series.values, series.times)
                found[str(pathname.path_without_date())] = depths.where(depths > -1e38)
    return found
