"""The same ordinary kriging in each peer. A map is rain, then variance if asked for, by y and x."""

import os
import shutil
import subprocess
import sys
import tempfile

import gstlearn as gl
import gstools
import numpy as np
import wradlib
from pykrige import OrdinaryKriging

from tests.benchmarks import ONE_THREAD
from tests.benchmarks.timing import NUGGET, PSILL, RANGE


def pykrige(xy, rain):
    parameters = {"psill": PSILL, "range": 3 * RANGE, "nugget": NUGGET}
    return OrdinaryKriging(*xy.T, rain, "exponential", parameters)


def pykrige_map(xy, rain, x, y, variance, neighbors):
    options = {"backend": "C", "n_closest_points": neighbors} if neighbors else {}
    return pykrige(xy, rain).execute("grid", x, y, **options)


def gstools_map(xy, rain, x, y, variance, neighbors):
    model = gstools.Exponential(dim=2, var=PSILL, len_scale=RANGE, nugget=NUGGET)
    kriging = gstools.krige.Ordinary(model, xy.T, rain, pseudo_inv=False)
    fields = kriging.structured([x, y], return_var=variance)
    return [field.T for field in (fields if variance else [fields])]


def wradlib_map(xy, rain, x, y, variance, neighbors):
    targets = np.dstack(np.meshgrid(x, y)).reshape(-1, 2)
    model = f"{PSILL} Exp({RANGE}) + {NUGGET} Nug(0.)"
    kriging = wradlib.ipol.OrdinaryKriging(xy, targets, model, nnearest=neighbors or len(xy))
    return np.reshape([kriging(rain), kriging.estimation_variance], (2, len(y), len(x)))


def gstlearn_data(xy, rain):
    data = gl.Db()
    data["x"], data["y"], data["rain"] = *xy.T.copy(), rain.copy()
    data.setLocators(["x", "y"], gl.ELoc.X)
    data.setLocator("rain", gl.ELoc.Z)
    return data


def gstlearn_model():
    model = gl.Model.createFromParam(gl.ECov.EXPONENTIAL, RANGE, PSILL, flagRange=False)
    model.addCovFromParam(gl.ECov.NUGGET, sill=NUGGET)
    model.setDriftIRF(0)
    return model


def gstlearn_map(xy, rain, x, y, variance, neighbors):
    grid = gl.DbGrid.create([len(x), len(y)], [x[1] - x[0]] * 2, [x[0], y[0]])
    near = gl.NeighUnique.create()
    if neighbors:
        near = gl.NeighMoving.create(nmaxi=neighbors)
        near.setBallSearch(True)
    gl.kriging(gstlearn_data(xy, rain), grid, gstlearn_model(), near, flag_std=variance)
    fields = [grid["*.estim"], *([grid["*.stdev"] ** 2] if variance else [])]
    return np.reshape(fields, (-1, len(y), len(x)))


def gstlearn_errors(xy, rain):
    """Leave-one-out estimates less the readings."""
    data = gstlearn_data(xy, rain)
    gl.xvalid(data, gstlearn_model(), gl.NeighUnique.create())
    return data["*.esterr"]


def gstlearn_variogram(xy, rain, edges):
    lags = gl.VarioParam.createOmniDirection(len(edges) - 1, edges[1])
    return gl.Vario.computeFromDb(lags, gstlearn_data(xy, rain))


MAPS = {
    "gstlearn": gstlearn_map,
    "PyKrige": pykrige_map,
    "GSTools": gstools_map,
    "wradlib": wradlib_map,
}


def gstat(xy, values, call, one, x=(0,), y=(0,)):
    """The time of an R call on the grid `g` and the model `m`, for each step's gauges `d`.

    `z` holds all the steps. None without R.
    """
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        for name, table in {"d": np.column_stack([xy, values.T]), "x": x, "y": y}.items():
            np.savetxt(f"{folder}/{name}", table)
        script = f"""
            suppressMessages({{library(sp); library(gstat)}})
            t <- read.table("d", na.strings = "nan"); z <- as.matrix(t[, -(1:2), drop = FALSE])
            g <- SpatialPoints(expand.grid(x = scan("x", quiet = T), y = scan("y", quiet = T)))
            m <- vgm({PSILL}, "Exp", {RANGE}, {NUGGET})
            job <- function() for (step in 1:{1 if "y = z" in call else "ncol(z)"}) {{
                d <- na.omit(data.frame(x = t[, 1], y = t[, 2], v = z[, step]))
                coordinates(d) <- ~ x + y
                {call}
            }}
            cat(min(replicate(2, system.time(job())[["elapsed"]])))"""
        done = subprocess.run(
            ["Rscript", "-"],
            input=script,
            capture_output=True,
            text=True,
            cwd=folder,
            env=os.environ | (ONE_THREAD if one else {}),
        )
    if done.returncode:
        print(f"gstat did not run: {done.stderr.strip()}", file=sys.stderr)
        return None
    return float(done.stdout.split()[-1])
