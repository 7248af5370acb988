"""Networks within a budget, and their stability: python3 run.py bench budgets"""

import numpy as np
import pandas as pd
import shapely
import xarray as xr

import rainwidgets as rw
from tests.benchmarks.timing import VARIOGRAM, WIDTH, best_time, seconds, threads
from tests.shared_data import shared_path

QUIET = {"progress": lambda share: None}
# Of the costs' logarithms: the dearest tenth then cost over 2.5, 6 or 13 times the cheapest tenth.
SPREADS = (0.35, 0.7, 1.0)
LAST_EARLY_HOUR = "2018-05-15 00:00"  # Three of the five storms come before it.


def made_up_costs(gauges, scores, spread=0.7):
    """Log-normal costs, from standard normal ``scores``. ``spread`` is that of their logarithms."""
    return pd.Series((1000 * np.exp(spread * scores)).round(-1), gauges.ids)


def round_catchments(count, low, high, radii, rng):
    centres = shapely.points(rng.uniform(low + radii[1], high - radii[1], (count, 2)))
    circles = shapely.buffer(centres, rng.uniform(*radii, count))
    return {f"catchment {number}": circle for number, circle in enumerate(circles, 1)}


def later_errors(seed, spreads=SPREADS, criteria=("mean",), random=21):
    """The catchments' RMSE against the radar in the later storms, with a fifth of the money.

    80 virtual gauges and four catchments are placed at random under RADOLAN.
    """
    radar = xr.load_dataset(shared_path("open_data", "radolan", "radar.nc"))["rain"]
    rng, corner = np.random.default_rng(seed), np.array([radar.x.min(), radar.y.min()])
    low, high = corner + 20_000, corner + 170_000
    gauges, scores = rw.virtual_gauges(radar, rng.uniform(low, high, (80, 2))), rng.normal(size=80)
    is_late = gauges.times > LAST_EARLY_HOUR
    early, late = gauges.at(gauges.times[~is_late]), gauges.at(gauges.times[is_late])
    options = {"region": round_catchments(4, low, high, (10_000, 25_000), rng), **QUIET}
    options["variogram"] = rw.Kriging().fit(early)
    curve, errors = rw.network_curve(early, criterion="areal", **options), {}
    for spread in spreads:
        costs = made_up_costs(gauges, scores, spread)
        budget = costs.sum() / 5
        ours = rw.design_network(
            early, criterion="catchments", cost=costs, budget=budget, **options
        )
        largest_first = (curve[size] for size in curve.table.index[::-1])
        areal = next(each for each in largest_first if costs[each.ids].sum() <= budget)
        table = rw.compare_networks({"catchments": ours}, on=late, criteria=criteria, random=random)
        both = rw.compare_networks({"ours": ours, "areal": areal}, on=late, criteria=[], random=0)
        found = pd.concat([table["check_rmse"], both["check_rmse"][["areal"]]])
        errors[spread] = found.rename(lambda name: name.split()[-1])
    return pd.DataFrame(errors).T.rename_axis("spread")


def agency():
    """250 synthetic gauges with ten years of days, 5 % of them missing, and 20 catchments."""
    rng, days = np.random.default_rng(0), pd.date_range("2001", "2010-12-31")
    xy = rng.uniform(0, WIDTH, (250, 2))
    fields = rw.datasets.random_fields.gaussian_fields(xy, VARIOGRAM, len(days), rng)
    rain = pd.DataFrame((fields + rng.normal(0, 10, (len(days), 1))).clip(0), days)
    gauges = rw.Gauges(
        pd.DataFrame(xy, columns=["x", "y"]), rain.mask(rng.random(rain.shape) < 0.05)
    )
    gauges = gauges.assign(cost=made_up_costs(gauges, rng.normal(size=250)))
    return gauges, round_catchments(20, 0, WIDTH, (5000, 12_000), rng)


if __name__ == "__main__":
    errors = pd.concat([later_errors(seed) for seed in range(60)])
    logs = np.log(errors[["catchments", "mean", "areal"]].div(errors["random"], axis=0))
    print("Geometric means over random networks'", np.exp(logs.groupby("spread").mean()).round(3))
    gains = (logs["catchments"] - logs["areal"]).groupby("spread")
    summary = {"ratio": np.exp(gains.mean()), "standard error": gains.sem()}
    summary["share better"] = gains.apply(lambda each: (each < 0).mean())
    print("Catchments over areal", pd.DataFrame(summary).round(3), sep="\n")
    gauges, catchments = agency()
    for criterion in ("catchments", "record"):
        for share in (0.2, 0.7):
            request = {"region": catchments, "criterion": criterion, "cost": "cost", **QUIET}
            request["budget"] = share * gauges.sites["cost"].sum()
            for one in (False, True):
                with threads(one):
                    # A copy of the gauges, so that nothing is remembered from the run before.
                    design = best_time(lambda r=request: rw.design_network(gauges.assign(), **r), 3)
                    network = rw.design_network(gauges, **request)
                    stability = seconds(lambda n=network: n.stability(**QUIET))
                print(
                    f"{criterion}, {share:.0%} of the money, "
                    f"{'one thread' if one else 'default threads'}: design {design:.1f} s, "
                    f"stability {stability:.0f} s"
                )
