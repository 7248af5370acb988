"""The radar framework on real data, and its cost: python3 run.py bench radar"""

import os
import time
import tracemalloc
from unittest import mock

import pandas as pd

import rainwidgets as rw
from tests.shared_data import shared_path


def real_radar(name):
    with mock.patch.dict(
        os.environ, RAINWIDGETS_DATA_DIR=str(shared_path("open_data", "upstream"))
    ):
        return getattr(rw.datasets, f"fetch_{name}")()


def rival_networks(gauges, randoms=30):
    """By size: the error of storm-total maps against the radar, on the storms of the design."""
    storms = rw.find_storms(gauges, min_depth=2)
    design, totals, rows = rw.design_by_radar(gauges, storms), rw.storm_totals(gauges, storms), {}
    for size, mirror in design.networks.items():
        networks = {"paper": mirror, "variance": rw.design_network(totals, size=size)}
        networks |= {
            seed: gauges.sites.sample(size, random_state=seed).index for seed in range(randoms)
        }
        errors = rw.compare_with_radar(totals, networks)[["map_rmse", "total_rmse"]]
        errors.loc["random"] = errors.iloc[2:].median()
        rows[size] = errors.loc[["paper", "variance", "random"]].unstack()
    return (
        f"{len(storms)} storms, best size "
        f"{design.best}\n{pd.DataFrame(rows).T.round(2).to_string()}"
    )


def cost(cells):
    gauges, storms = (
        rw.datasets.wu_river_synthetic(cells=cells),
        rw.datasets.paper_table("wu_river", "events"),
    )
    start = time.perf_counter()
    rw.design_by_radar(gauges, storms)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    rw.design_by_radar(gauges, storms)
    peak = tracemalloc.get_traced_memory()[1] + gauges.radar.nbytes
    tracemalloc.stop()
    return f"{cells:,} cells: {seconds:.1f} s, {peak / 1e6:.0f} MB with the radar itself"


if __name__ == "__main__":
    print(cost(1336), cost(13_360), sep="\n")
    for name in ("openmrg", "radolan"):
        print(name, rival_networks(real_radar(name)))
