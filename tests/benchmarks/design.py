"""The speed and quality of network design: python3 run.py bench design"""

import functools

import numpy as np

import rainwidgets as rw
from tests.benchmarks.peers import pykrige
from tests.benchmarks.timing import VARIOGRAM, WIDTH, best_time, network

if __name__ == "__main__":
    quiet = {"progress": lambda share: None}
    gauges, targets = network(84), np.random.default_rng(1).uniform(0, WIDTH, (2000, 2))
    peer = best_time(
        lambda: pykrige(gauges.xy[:40], gauges.values[0, :40]).execute("points", *targets.T), 30
    )
    ours = best_time(lambda: rw.network_curve(gauges, VARIOGRAM, targets=targets, **quiet))
    print(
        f"Whole curve, 84 gauges, 2,000 targets: {ours:.1f} s, as much as {ours / peer:.0f} "
        "PyKrige krigings"
    )
    curve = rw.network_curve(gauges, VARIOGRAM, targets=targets, **quiet).table["objective"]
    annealed = [
        rw.design_network(
            gauges, VARIOGRAM, size=size, targets=targets, method="anneal", **quiet
        ).objective
        for size in curve.index
    ]
    excess = 100 * (curve / annealed - 1)
    print(f"The curve against annealing: from {excess.min():+.3f} % to {excess.max():+.3f} %")
    for count, size, method in [(467, 100, "auto"), (26, 10, "exact")]:
        search = functools.partial(
            rw.design_network, network(count), VARIOGRAM, size=size, method=method, **quiet
        )
        print(f"{size} of {count}: {best_time(search):.1f} s, {search()}")
