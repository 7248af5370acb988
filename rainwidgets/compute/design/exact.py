"""Exact searches, which prove that their network is the best.

Branch and bound starts from all the candidates, and decides whether to keep or drop one at a time,
the most valuable first. Each node of this tree is a set of decisions. Removing a gauge never lowers
the kriging variance, so the criterion with all the undecided gauges kept is a lower bound for every
network below a node. A node is discarded if its bound is no better than the best network so far.
A node is a complete network once it is small and cheap enough, since dropping more cannot help.
Nodes at one depth have tableaux of one size, and are handled as a stack of arrays.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, chunks
from .choice import Choice
from .problem import RIDGE, Problem, SearchTimer, Tableau

# The tableau entries in one stack of nodes. Larger stacks spend less time in Python, but reach
# complete networks later, and it is those that let nodes be discarded.
BATCH_VALUES = 150_000
SLACK = 1e-10  # A gain below this share of the unit variance may be only rounding error.
# For a maximum, bounds use only the targets that are worst in this many random networks. Any subset
# gives a valid bound, and a larger one is tighter but slower.
TRIAL_NETWORKS = 200


class Nodes(NamedTuple):
    """A stack of nodes at one depth of the tree."""

    table: Floats  # nodes x undecided x (undecided + targets)
    variance: Floats  # nodes x targets
    chosen: Bools  # nodes x candidates, the undecided included
    surplus: Ints  # nodes x pools: how many gauges must still be dropped; negative if there is room
    overspend: Floats  # the cost that must still be saved
    bound: Floats
    share: Floats  # each node's share of all the networks, which measures progress

    def where(self, rows: Bools | slice) -> "Nodes":
        return Nodes._make(array[rows] for array in self)


def branch_and_bound(
    problem: Problem, choice: Choice, start: Bools, timer: SearchTimer
) -> tuple[Bools, float, bool]:
    """Return the best network found, a lower bound on all, and whether the search finished."""
    best, least = start, problem.score(start)
    order, pool_of, root = _root(problem, choice)
    # Count the undecided gauges of each pool at each depth.
    left = np.vstack([np.eye(len(choice.pools))[pool_of], np.zeros(len(choice.pools))])
    left = left[::-1].cumsum(axis=0)[::-1]
    stack = [root]
    while stack:
        if timer.stops(1 - sum(nodes.share.sum() for nodes in stack)):
            return best, min(least, *(nodes.bound.min() for nodes in stack)), False
        nodes = stack.pop()
        done = (nodes.surplus <= 0).all(axis=1) & (nodes.overspend <= 0)
        for leaf in np.flatnonzero(done)[np.argsort(nodes.bound[done])]:
            if nodes.bound[leaf] >= least - SLACK or timer.stops():
                break
            if (score := problem.score(nodes.chosen[leaf])) < least:
                best, least = nodes.chosen[leaf], score
        if timer.stops():  # Some leaves may not have been scored, so their bounds still count.
            stack.append(nodes)
            continue
        nodes = nodes.where(~done & (nodes.bound < least - SLACK))
        if nodes.table.size:
            depth = len(order) - nodes.table.shape[1]
            costs = choice.costs[order[depth + 1 :]]
            children = _branch(nodes, choice, order[depth], pool_of[depth], left[depth + 1], costs)
            children = _tighten(problem, children, costs)
            children = children.where(children.bound < least - SLACK)
            size = BATCH_VALUES // max(children.table[:1].size, 100)
            stack += [children.where(part) for part in chunks(len(children.bound), size)][::-1]
    return best, least, True


def try_all(
    problem: Problem, choice: Choice, start: Bools, timer: SearchTimer
) -> tuple[Bools, float, bool]:
    """Score every allowed network, and return the same as ``branch_and_bound``.

    This serves a criterion that has no bound, because adding a gauge can make it worse.
    """
    best, least = start, problem.score(start)
    for number, chosen in enumerate(choice.every()):
        if timer.stops(number / choice.count):
            return best, 0.0, False
        if (score := problem.score(chosen)) < least - SLACK:
            best, least = chosen, score
    return best, least, True


def _root(problem: Problem, choice: Choice) -> tuple[Ints, Ints, Nodes]:
    """Return the order in which gauges are decided, the pool of each, and the first node."""
    everything = np.ones(problem.count, bool)
    tableau, free = Tableau(problem, everything), np.concatenate(choice.pools)
    pool_of = np.repeat(np.arange(len(choice.pools)), [len(pool) for pool in choice.pools])
    rank = np.argsort(-tableau.after_flips(free), kind="stable")
    order, targets = free[rank], np.arange(len(problem.prior))
    if problem.worst:
        rng = np.random.default_rng(0)
        targets = np.unique(
            [problem.variance(choice.random(rng)).argmax() for _ in range(TRIAL_NETWORKS)]
        )
    table = tableau.table[np.ix_(order, np.append(order, tableau.size + targets))]
    surplus = [len(pool) - most for pool, most in zip(choice.pools, choice.most, strict=True)]
    variance = tableau.variance[None, targets]
    root = Nodes(
        table[None],
        variance,
        everything[None],
        np.array([surplus]),
        np.array([-choice.spare(everything)]),
        problem.total(variance),
        np.ones(1),
    )
    return order, pool_of[rank], root


def _branch(
    nodes: Nodes, choice: Choice, gauge: int, pool: int, left: Floats, costs: Floats
) -> Nodes:
    """Make the children that keep the next gauge, followed by those that drop it.

    The gauges that are still undecided after it have the ``costs``, and ``left`` are in each pool.
    """
    surplus, cost = nodes.surplus[:, pool], choice.costs[gauge]
    can_keep = (surplus <= left[pool]) & (nodes.overspend <= costs.sum())
    can_drop = surplus > choice.least[pool] - choice.most[pool]
    # The share of a node's networks that drop the gauge. With a budget, it is only an estimate.
    dropping = np.maximum(surplus / (left[pool] + 1), nodes.overspend / (cost + costs.sum() or 1))
    dropping = dropping.clip(0, 1)
    kept = nodes._replace(table=nodes.table[:, 1:, 1:], share=nodes.share * (1 - dropping))
    row, pivot = nodes.table[can_drop, 0, 1:], np.minimum(nodes.table[can_drop, 0, :1], -RIDGE)
    dropped = kept._replace(share=nodes.share * dropping).where(can_drop)
    rest = dropped.table.shape[1]
    dropped.table[...] -= row[:, :rest, None] * (row / pivot)[:, None]
    dropped.variance[...] -= row[:, rest:] ** 2 / pivot
    dropped.chosen[:, gauge] = False
    dropped.surplus[:, pool] -= 1
    dropped.overspend[...] -= cost
    return Nodes._make(map(np.concatenate, zip(kept.where(can_keep), dropped, strict=True)))


def _tighten(problem: Problem, nodes: Nodes, costs: Floats) -> Nodes:
    """Raise each node's bound by the least that its remaining removals must lose.

    With T the tableau, removing gauge p alone adds T[p, t]^2 / |T[p, p]| at target t. Removing
    several loses at least as much as the worst of them alone. For a sum over the targets, it also
    loses at least the sum of their values of

        sum(T[p, t]^2 over the targets t) / sum(|T[p, q]| over the undecided gauges q)

    because, by Gershgorin's theorem, a diagonal matrix of those divisors is no smaller than the
    undecided gauges' block of -T. The removals must save both the surplus gauges and the overspend.
    """
    bound = value = problem.total(nodes.variance)
    if rest := nodes.table.shape[1]:
        square, border = nodes.table[..., :rest], nodes.table[..., rest:]
        pivots = np.maximum(-np.einsum("nii->ni", square), RIDGE)
        if problem.worst:
            alone = (nodes.variance[:, None] + border**2 / pivots[..., None]).max(axis=-1)
            alone, additive = alone - value[:, None], None
        else:
            loss = np.einsum("nij,nij->ni", border, border)
            alone, additive = loss / pivots, loss / (np.abs(square).sum(axis=-1) + RIDGE)
        needs = (np.ones(rest), nodes.surplus.clip(0).sum(axis=1)), (costs, nodes.overspend)
        for savings, need in needs:
            if (need > 0).any():
                bound = np.maximum(bound, value + _least_loss(alone, additive, savings, need))
    return nodes._replace(bound=np.maximum(bound, nodes.bound))


def _least_loss(alone: Floats, additive: Floats | None, savings: Floats, need: Floats) -> Floats:
    """A lower bound on each node's loss, if its removals' ``savings`` must add up to its ``need``.

    The losses are nodes by gauges. For those that add up, this is a fractional knapsack problem.
    """
    nodes = np.arange(len(need))[:, None]

    def needed(order: Ints) -> Floats:
        """What is still to be saved before each removal, if they are made in this order."""
        ordered = savings[order]
        return need[:, None] - (ordered.cumsum(axis=1) - ordered)

    order = alone.argsort(axis=1)
    bound = (alone[nodes, order] * (needed(order) > 0)).max(axis=1)
    if additive is None:
        return bound
    rates = additive / np.maximum(savings, 1e-100)
    order = rates.argsort(axis=1)
    saved = np.minimum(needed(order).clip(0), savings[order])
    return np.maximum(bound, np.vecdot(rates[nodes, order], saved))
