"""The network whose variograms best match the radar's (Chang, Wu, Hsu, Shen and Lien 2016)."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...compute.arrays import Floats, span
from ...compute.rain import storms as storm_math
from ...compute.variogram import space_time
from ..data.comparing import south_to_north_order
from ..data.gauges import Gauges, check_gauges_type, subset
from ..inputs import Region
from ..messages import RainError, check_choice, check_count, collect_warnings, listing, warn
from ..network.network import Network, given_network
from ..network.search_progress import Progress, watched
from ..network.setting import Setting
from .clusters import STARTS, cluster_gauges, influential_gauges
from .comparison import region_cells
from .storms import Storm, storm_steps, storm_totals

# Time lags go up to half the storm, since longer ones have few pairs.
TIME_LAGS = storm_math.PATTERN_PARTS // 2
# The paper's numbers of clusters, as shares of its 26 gauges.
PAPER_SHARES = np.array([5, 8, 10, 13, 15, 18, 20]) / 26
# The bins end at this share of the greatest distance, since longer lags have few pairs.
CUTOFF_SHARE = 2 / 3
# With fewer gauges, a variogram would have only one pair.
LEAST_GAUGES = 3
# The default sizes start one above that, and the network must have a gauge to spare.
LEAST_DEFAULT_SIZE, LEAST_SITES = 4, 5
SCORES = ["rmse_depth", "rmse_pattern", "aic_depth", "aic_pattern", "aic_weighted"]
BY_RULE = ["aic_eq8", "aic_eq9"]  # Both are reported, whichever rule is chosen.


class _Variograms:
    """The depth and pattern variograms of each storm, for the radar and for any set of gauges."""

    def __init__(
        self, gauges: Gauges, steps: dict[str, Storm], region: Region | None, bins: int, rule: str
    ) -> None:
        self.equation = "eq8" if rule == "eq8" else "eq9"
        self.gauges, self.events = gauges, pd.Index(list(steps), name="event")
        xy, cells = region_cells(gauges, region)
        self.edges = np.linspace(0, min(span(xy), span(gauges.xy)) * CUTOFF_SHARE, bins + 1)
        self.lags = (self.edges[1:] + self.edges[:-1]) / 2
        self.depth, self.pattern = self._characteristics(gauges.values, steps)
        self.radar = self._curves(xy, *self._characteristics(cells, steps))

    def of(self, ids: Iterable[str]) -> tuple[Floats, Floats]:
        """The fitted curves of these gauges: events by lag, and events by lag and time lag."""
        rows = np.sort(self.gauges.positions(ids))
        return self._curves(self.gauges.xy[rows], self.depth[rows], self.pattern[rows])

    def scores(self, ids: Sequence[str]) -> pd.DataFrame:
        """By storm, the RMSE against the radar's curves, and its AIC by each equation."""
        table, count = pd.DataFrame(index=self.events), len(ids)
        for name, own, radar in zip(("depth", "pattern"), self.of(ids), self.radar, strict=True):
            rmse = np.sqrt(((own - radar) ** 2).reshape(len(own), -1).mean(axis=1))
            table[f"rmse_{name}"] = rmse
            table[f"eq8_{name}"] = storm_math.akaike(rmse, own[0].size, count)
            table[f"eq9_{name}"] = storm_math.printed_akaike(rmse, count)
        return table

    def weighted(self, scores: pd.DataFrame) -> pd.DataFrame:
        """Add the weighted AIC (Eq. 10) to ``scores``, and give the columns their public names."""
        both = {
            f"aic_{rule}": storm_math.weighted_akaike(
                scores[f"{rule}_depth"], scores[f"{rule}_pattern"]
            )
            for rule in ("eq8", "eq9")
        }
        table = scores.rename(columns=lambda name: name.replace(self.equation, "aic"))
        return table.assign(**both, aic_weighted=both[f"aic_{self.equation}"])[SCORES + BY_RULE]

    @staticmethod
    def _characteristics(values: Floats, steps: dict[str, Storm]) -> tuple[Floats, Floats]:
        depth = np.column_stack([storm.depths(values) for storm in steps.values()])
        return depth, np.stack([storm.patterns(values).T for storm in steps.values()], axis=1)

    def _curves(self, xy: Floats, depth: Floats, pattern: Floats) -> tuple[Floats, Floats]:
        relative = storm_math.dimensionless_depths(depth.T).T[..., None]
        by_depth = space_time.space_time_bins(xy, relative, self.edges, 0)
        by_pattern = space_time.space_time_bins(xy, pattern, self.edges, TIME_LAGS)
        depths = np.full((len(self.events), len(self.lags)), np.nan)
        patterns = np.full((*depths.shape, TIME_LAGS + 1), np.nan)
        for event in range(len(self.events)):
            bins = by_depth.of_field(event).in_space()
            if curve := space_time.weighted_curve(space_time.ELEVEN_MODELS, *bins):
                depths[event] = space_time.evaluate(curve, self.lags)
            if fit := space_time.fit_product_sum(by_pattern.of_field(event), fit_sill=True):
                space = space_time.evaluate(fit[0], self.lags)[:, None]
                time = space_time.evaluate(fit[1], np.arange(TIME_LAGS + 1.0))
                patterns[event] = space_time.product_sum(space, time, fit[2])
        return depths, patterns


@dataclass(frozen=True, eq=False)
class RadarDesign:
    """The result of ``design_by_radar``.

    Attributes
    ----------
    table : DataFrame
        By number of clusters: the network's mean RMSE and AIC over the storms. ``aic_eq8`` and
        ``aic_eq9`` are the weighted AIC by each equation.
    influence : DataFrame
        By number of clusters and id: the ``cluster``, the scores of all gauges but this one, and
        whether it is ``influential``.
    networks : dict
        The ``Network`` for each number of clusters.
    best : int
        The number of clusters that the rule chose.
    verification : DataFrame
        By held-back storm: the scores of the best network and of all the gauges.
    """

    table: pd.DataFrame
    influence: pd.DataFrame
    networks: dict[int, Network]
    best: int
    verification: pd.DataFrame
    _variograms: _Variograms
    _storms: list[str]  # the storms that the design used

    @property
    def network(self) -> Network:
        """The best network."""
        return self.networks[self.best]

    @property
    def clusters(self) -> pd.DataFrame:
        """Each gauge's cluster, with a column for each number of clusters."""
        return self.influence["cluster"].unstack("clusters").loc[self.network.gauges.ids]

    def variograms(self, size: int | None = None) -> pd.DataFrame:
        """The fitted curves of the radar, of all gauges and of one network (by default the best).

        By ``curve``, ``event`` and ``lag`` (m): the semivariance of ``depth``, and that of the
        ``pattern`` at time lag zero. Both are dimensionless.
        """
        return self.space_time(size).xs(0, level="time_lag")

    def space_time(self, size: int | None = None) -> pd.DataFrame:
        """As ``variograms``, at every ``time_lag``, in twelfths of the storm. Depth has only 0."""
        source = self._variograms
        network = self.networks[
            int(check_choice("size", str(size or self.best), list(map(str, self.networks))))
        ]
        curves = {
            "radar": source.radar,
            "all gauges": source.of(source.gauges.ids),
            "network": source.of(network.ids),
        }
        time_lags = np.arange(TIME_LAGS + 1)
        index = pd.MultiIndex.from_product(
            [source.events, source.lags, time_lags], names=["event", "lag", "time_lag"]
        )
        tables = {
            name: pd.DataFrame(
                {
                    "depth": np.where(time_lags, np.nan, depth[..., None]).ravel(),
                    "pattern": pattern.ravel(),
                },
                index,
            )
            for name, (depth, pattern) in curves.items()
        }
        return pd.concat(tables, names=["curve"])

    def score(self, ids: Iterable[str]) -> pd.Series:
        """A row like those of ``table`` for any of the gauges, on the same storms."""
        if len(ids := self.network.gauges.select(ids).ids) < LEAST_GAUGES:
            raise RainError(
                f"A variogram needs more than {len(ids)} gauges.", "Give three or more."
            )
        means = self._variograms.scores(ids).loc[self._storms].mean()
        return self._variograms.weighted(means.to_frame("score").T).iloc[0]

    def __repr__(self) -> str:
        return f"<RadarDesign: best with {self.best} clusters>\n{self.table}"


def design_by_radar(
    gauges: Gauges,
    storms: pd.DataFrame | None = None,
    *,
    clusters: Sequence[int] | None = None,
    cluster_rain: bool = False,
    holdout: Iterable[str] = (),
    region: Region | None = None,
    bins: int = 8,
    rule: str = "eq8",
    start: str = "spread",
    progress: Progress = None,
    cancel: threading.Event | None = None,
) -> RadarDesign:
    """Choose one gauge from each cluster, so that the network's variograms follow the radar's.

    Parameters
    ----------
    gauges : Gauges
        A record in time, with radar attached.
    storms : DataFrame, optional
        ``start`` and ``end`` by name; by default ``find_storms(gauges)``.
    clusters : list of int, optional
        The network sizes to try; by default up to seven, spread as the paper's are.
    cluster_rain : bool
        Cluster on the storm depths as well as on position.
    holdout : names of storms
        These take no part in the design, and verify it.
    rule : {"eq8", "eq9", "rmse"}
        The best size has the least weighted AIC, or the least product of the two RMSEs. Eq. 8
        takes the variograms' points as the data and the gauges as the parameters. Eq. 9, as
        printed, nearly always takes the largest size; ``"aic"`` is another name for it. The scores'
        AIC, which also finds the influential gauges, is by Eq. 8 for that rule and else by Eq. 9.
    start : {"spread", "paper"}
        As in ``cluster_gauges``.
    progress, cancel : optional
        As in ``design_network``. A cancelled run has no result, and raises an error.
    """
    check_choice("rule", rule, ["eq8", "eq9", "rmse", "aic"])
    check_choice("start", start, STARTS)
    ordered = subset(check_gauges_type(gauges), slice(None), south_to_north_order(gauges))
    steps = storm_steps(gauges, storms)
    held = [
        check_choice("holdout", name, steps)
        for name in ([holdout] if isinstance(holdout, str) else holdout)
    ]
    sizes = _sizes(gauges, clusters)
    with watched("Matching the radar", np.inf, progress, cancel) as timer:
        variograms = _Variograms(ordered, steps, region, check_count("bins", bins, low=2), rule)
        everyone = variograms.scores(gauges.ids)
        used = _usable_storms(everyone.drop(held))
        stages = iter(np.linspace(0.1, 1, len(gauges) + len(sizes)))

        def mean_scores(ids: list[str]) -> pd.Series:
            if timer.stops(next(stages)):
                raise RainError("The search was cancelled before it had a network.")
            return variograms.scores(ids).loc[used].mean()

        without = pd.DataFrame({id: mean_scores(ordered.drop(id).ids) for id in ordered.ids}).T
        without, totals = variograms.weighted(without), storm_totals(gauges, storms).at(used)
        # A gauge without readings must never be chosen as the influential one of its cluster.
        never_read = totals.rain.isna().all()[without.index]
        ranked = without.assign(aic_depth=without["aic_depth"].mask(never_read, -np.inf))
        by_size = {}
        for size in sizes:
            labels = cluster_gauges(totals, size, rain=cluster_rain, start=start)
            influential = influential_gauges(ranked.assign(cluster=labels))["influential"]
            by_size[size] = without.assign(cluster=labels, influential=influential).loc[gauges.ids]
        chosen = {
            size: table.index[table["influential"]].tolist() for size, table in by_size.items()
        }
        means = pd.DataFrame({size: mean_scores(ids) for size, ids in chosen.items()}).T
    table = variograms.weighted(means)
    criterion = (
        table["rmse_depth"] * table["rmse_pattern"] if rule == "rmse" else table["aic_weighted"]
    )
    best = int(criterion.fillna(np.inf).idxmin())
    checks = {"network": variograms.scores(chosen[best]), "all gauges": everyone}
    verification = pd.concat(
        {name: variograms.weighted(scores).loc[held] for name, scores in checks.items()},
        names=["gauges"],
    )
    with collect_warnings():  # the kriging variance is only there to compare with other networks
        setting = Setting.of(totals, None, "mean", region, None)
    networks = {
        size: replace(given_network(setting, ids), method="radar") for size, ids in chosen.items()
    }
    influence = pd.concat(by_size, names=["clusters", "id"])[["cluster", *SCORES, "influential"]]
    return RadarDesign(
        table.rename_axis("clusters"), influence, networks, best, verification, variograms, used
    )


def _sizes(gauges: Gauges, clusters: Sequence[int] | None) -> list[int]:
    spots = len(np.unique(gauges.xy, axis=0))
    if spots < LEAST_SITES:
        raise RainError(
            f"This design needs gauges on at least five spots, and there are {spots}.",
            "Use a larger network.",
        )
    if clusters is None:
        clusters = np.maximum(
            (PAPER_SHARES * spots).round().astype(int), LEAST_DEFAULT_SIZE
        ).tolist()
    sizes = sorted(
        {
            check_count("clusters", size, low=LEAST_GAUGES)
            for size in np.atleast_1d(clusters).tolist()
        }
    )
    if not sizes or sizes[-1] > spots:
        raise RainError(f"clusters={sizes} cannot be used.", f"Give numbers from 3 to {spots}.")
    return sizes


def _usable_storms(scores: pd.DataFrame) -> list[str]:
    usable = scores.notna().all(axis=1)
    if not usable.any():
        raise RainError(
            "No storm is left that both the gauges and the radar recorded without gaps.",
            "Hold back fewer, or choose other storms.",
            widget_remedy="Fill the gaps under “Records”, or add radar for more of the record.",
        )
    if not usable.all():
        warn(
            f"Left out {listing(scores.index[~usable])}: too few gauges or cells are wet and "
            "complete."
        )
    return scores.index[usable].tolist()
