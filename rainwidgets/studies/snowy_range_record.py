"""More of what the Snowy Range notebook of release 78ef186 calls. Today's uses none of it."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from .. import datasets
from ..analysis.data.gauges import Gauges
from ..analysis.data.units import INCH
from ..analysis.interpolation.methods.gaussian_smoother import GaussianSmoother
from ..analysis.interpolation.methods.idw import IDW
from ..analysis.interpolation.methods.nonstationary_kriging import NonstationaryKriging
from ..analysis.interpolation.methods.rain_kriging import RainKriging
from ..analysis.interpolation.validation import cross_validate
from ..analysis.records.gaps import compare_fills
from ..analysis.records.series import seasonality
from .snowy_range.printed import WAYS, read
from .snowy_range.printed import fills as printed_fills  # noqa: F401
from .snowy_range.printed import optim_weights as optim_weights
from .telling import Prose, ShownTable, change, computed, remembered

FILLS = {
    "inverse_distance_squared": "IDSQ",
    "inverse_distance": "IDLIN",
    "inverse_standard_error": "INSTD",
    "r_squared": "RSQR",
    "inverse_variance": "INVAR",
    "optim": "OPTIM",
    "minimum_variance": "OPTIM by its equations",
    "auto": "rw.fill_gaps",
}


@remembered
def fills(record: Gauges) -> ShownTable:
    """The same methods and two more, on a tenth of the readings that is hidden."""
    errors = compare_fills(record, FILLS)["rmse"].unstack("method").set_axis(WAYS)
    frame = errors[list(FILLS)].rename(columns=FILLS).rename_axis("A mean of")
    return ShownTable(frame, "RMSE of the filled months (mm)", computed(record), 1)


def fourier() -> Prose:
    kriging, printed = datasets.snowy_range_kriging(), read("tables_iii4_iii5_fourier_in")
    printed = printed.set_index("frequency", append=True)
    statistics = {"mean": kriging.means, "sd": kriging.deviations, "count": 14}
    ours = seasonality(statistics, first_month=6).loc[printed.index, ["alpha", "beta"]] / INCH
    gap = (ours - printed).abs().max(axis=None)
    return Prose(
        f"""With June as month 1, the printed means give the {printed.size} Fourier coefficients
        that we checked in Tables III.4 and III.5 within {gap:.3f} inch."""
    )


@remembered
def like_the_report(real: Gauges) -> Gauges:
    """Of the last 14 years, the highest gauge that is nearly complete and its 20 nearest such."""
    recent = real.at(real.times[-14 * 12 :])
    recent = recent.select(recent.rain.columns[recent.rain.notna().mean() > 0.85])
    distance = cdist(recent.xy[[recent.sites["elevation"].argmax()]], recent.xy)[0]
    return recent.select(np.array(recent.ids)[distance.argsort()[:21]])


@remembered
def methods(record: Gauges) -> ShownTable:
    """Each gauge from the others, on the readings that every method estimates."""
    tried = {
        "Model I": NonstationaryKriging(model=1),
        "Model II": NonstationaryKriging(model=2),
        "Inverse distance": IDW(1),
        "Gaussian smoothing": GaussianSmoother(),
        "rw.RainKriging": RainKriging(),
    }
    tables = {name: cross_validate(method, record).table for name, method in tried.items()}
    errors = pd.DataFrame(
        {name: t["predicted"] - t["observed"] for name, t in tables.items()}
    ).dropna()
    frame = pd.DataFrame({"RMSE (mm)": (errors**2).mean() ** 0.5, "MAE (mm)": errors.abs().mean()})
    caption = f"Each of {len(record)} gauges from the others, on {len(errors):,} readings"
    return ShownTable(frame.rename_axis("Method"), caption, computed(record), 1)


def finding(record: Gauges) -> Prose:
    mapped, filled = methods(record).frame["RMSE (mm)"], fills(record).frame.stack().dropna()
    way, best = filled.idxmin()
    return Prose(
        f"""Model I's RMSE is {change(mapped["Model I"] / mapped["Inverse distance"] - 1)} than that
        of inverse distance, and the least of all is that of *{mapped.idxmin()}*. The report's
        choice for gaps, IDLIN, errs by {filled["readings", "IDLIN"]:.1f} mm, and the best, *{best}*
        on the {way}, by {filled.min():.1f} mm."""
    )
