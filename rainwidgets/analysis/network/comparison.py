"""Networks side by side, and on a period that they were not designed on."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ...compute.rain.scores import scores
from ..data.gauges import Gauges, clock_of, without_fills
from ..interpolation.error_model import CRITERIA
from ..messages import (
    RainError,
    check_choice,
    check_count,
    collect_warnings,
    counted,
    listing,
    warn,
)
from ..resources import progress_bar
from .design import best_network
from .empirical_error import LEAST_STEPS, varying_steps
from .network import Network, allowance, error_change, given_network, shared_gauges
from .options import Options
from .setting import Setting, provenance_of

# Each random network costs a validation. The count is odd, so the median is one of them.
RANDOM_NETWORKS = 41


def compare_networks(
    networks: Mapping[str, Network],
    *,
    on: Gauges | None = None,
    criteria: Iterable[str] | None = None,
    random: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Score several networks by the first one's model, region and criterion.

    The empirical error (``"record"``) cannot score new sites. If it is the first network's
    criterion and some network has new sites, the first such network's setting is used for all.

    Parameters
    ----------
    on : Gauges, optional
        Another period of the same gauges, such as later years, for ``check_rmse``.
    criteria : list of str, optional
        Adds the best network by each, for each number of gauges that the networks keep. With
        ``on``, by default every criterion that none of that size was designed by.
    random : int, optional
        Adds the median of this many random networks of each such size; with ``on``, by default 41.

    Returns
    -------
    DataFrame
        ``gauges``, ``per_km2``, ``objective`` (mm²), its square root ``standard_error`` (mm), the
        relative ``change`` in that from the first network, and ``check_rmse``: the error in mm when
        the dropped gauges are estimated from the kept ones. With random networks, ``over_random``
        is that error divided by theirs, and ``beats_random`` is the share of them that do worse.
        If the first network has all the gauges and is scored by the empirical error, ``change`` is
        in its leave-one-out error instead, to which each network's further error is added.

    Examples
    --------
    >>> import rainwidgets as rw
    >>> gauges = rw.datasets.synthetic(16, steps=120)
    >>> early, late = gauges.at(slice(None, "S60")), gauges.at(slice("S61", None))
    >>> ours = rw.design_network(early, size=4, criterion="record")
    >>> compare_networks({"ours": ours}, on=late).index.tolist()
    ['ours', '4 by mean', '4 by max', '4 by areal', '4 at random']
    """
    if not isinstance(networks, Mapping) or not networks:
        raise RainError(
            "compare_networks takes one network or more, by name.",
            "Give the networks as a dict of names and networks.",
        )
    first = next(iter(networks.values()))
    setting, gauges, rng = first.setting, first.gauges, np.random.default_rng(seed)
    if setting.record and any(len(each.new) for each in networks.values()):
        setting = next(each.setting for each in networks.values() if len(each.new))
    if on is not None:
        on = shared_gauges(gauges, on)
        _warn_if_seen(networks.values(), on)
        _warn_if_closed(networks.values(), on)
    if random is None:
        random = 0 if on is None else RANDOM_NETWORKS
    draws = check_count("random", random, low=0)
    sizes = sorted({len(each.kept) for each in networks.values()} & set(range(1, len(gauges))))
    alternatives = _best_by_criteria(
        networks.values(), sizes, () if criteria is None and on is None else criteria, seed
    )
    random_rows = {}
    with progress_bar(len(networks) + len(alternatives) + draws * len(sizes), "Comparing") as bar:

        def row(network: Network) -> dict[str, float]:
            bar.update()
            return _row(network, setting, on)

        with collect_warnings():  # The scores already show the effect of distant gauges.
            rows = {name: row(network) for name, network in networks.items()}
            added = {name: row(network) for name, network in alternatives.items()}
            for size in sizes if draws else []:
                drawn = (rng.choice(sorted(gauges.ids), size, replace=False) for _ in range(draws))
                random_rows[size] = pd.DataFrame(
                    [row(given_network(setting, ids)) for ids in drawn]
                )
    added |= {f"{size} at random": dict(each.median()) for size, each in random_rows.items()}
    rows |= {f"{name}*" if name in rows else name: each for name, each in added.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("network")
    offset = allowance(first) if setting is first.setting else 0.0
    table.insert(4, "change", error_change(table, table.index[0], offset))
    if random_rows:
        errors = pd.DataFrame({size: each["check_rmse"] for size, each in random_rows.items()})
        errors = errors.reindex(columns=table["kept"]).set_axis(table.index, axis=1)
        table["over_random"] = table["check_rmse"] / errors.median()
        table["beats_random"] = (
            errors.gt(table["check_rmse"]).mean().where(table["over_random"].notna())
        )
    table.attrs = provenance_of(setting, "compare_networks")
    return table.drop(columns="kept").astype({"gauges": int})


def _row(network: Network, setting: Setting, on: Gauges | None) -> dict[str, float]:
    if network.setting is not setting:
        network = given_network(setting, network.kept, network.new)
    there, rmse = set((on or setting.gauges).ids), np.nan
    if there & set(network.kept) and there & set(network.dropped):
        table = network.check(on=on).table
        rmse = scores(*table[["observed", "predicted", "variance"]].to_numpy().T)["rmse"]
    return {
        "gauges": len(network),
        "per_km2": network.density,
        "objective": network.objective,
        "standard_error": max(network.objective, 0) ** 0.5,
        "check_rmse": rmse,
        "kept": len(network.kept),
    }


def _best_by_criteria(
    networks: Iterable[Network], sizes: list[int], criteria: Iterable[str] | None, seed: int
) -> dict[str, Network]:
    """The best networks by other criteria, with the first one's gauges, model and region."""
    setting, taken = next(iter(networks)).setting, set()
    if criteria is None:
        is_long = varying_steps(setting.gauges) >= LEAST_STEPS
        criteria = [name for name in setting.errors.criteria if name != "record" or is_long]
        designed = (each for each in networks if each.method in ("exact", "exchange", "anneal"))
        taken = {(len(each.kept), each.setting.criterion) for each in designed}
    alternatives = {}
    for criterion in [criteria] if isinstance(criteria, str) else criteria:
        check_choice("criteria", criterion, CRITERIA)
        if wanted := [size for size in sizes if (size, criterion) not in taken]:
            options = Options.of(setting.with_criterion(criterion), 0, None, (), ())
            for size in wanted:
                alternatives[f"{size} by {criterion}"] = best_network(options, size, 0, seed=seed)
    return alternatives


def _warn_if_seen(networks: Iterable[Network], on: Gauges) -> None:
    seen, clock = np.zeros(len(on.times), bool), clock_of(on)
    for network in networks:
        own = clock_of(network.gauges)
        if own is None or clock is None:
            seen |= on.times.isin(network.gauges.times)
        else:
            starts, ends = np.sort(own.start), np.sort(own.end)
            seen |= starts.searchsorted(clock.end) > ends.searchsorted(clock.start, "right")
    if seen.any():
        warn(
            f"The networks were designed on {counted(seen.sum(), 'step')} of the {len(seen):,} in "
            "on=, so their errors there are too low.",
            "Give a period of its own.",
        )


def _warn_if_closed(networks: Iterable[Network], on: Gauges) -> None:
    reading = set(without_fills(on).rain.dropna(axis=1, how="all"))
    networks = [each for each in networks if each.dropped]
    if closed := {id for each in networks for id in each.kept} - reading:
        warn(
            f"The networks keep {listing(sorted(closed))}, with no reading in the period that "
            "they are scored on (repaired values do not count), and are scored without them.",
            "For a fair comparison, design on the gauges that read in both periods.",
        )
    if any(reading.isdisjoint(each.dropped) for each in networks):
        warn("A network drops no gauge that reads in the period of on=, so it has no check_rmse.")
