"""The exchange search, which is fast but does not prove that its network is the best.

Gauges are added or removed greedily until the network has the right size. Then the best swap of a
chosen gauge for another is made until no swap helps. To escape that local optimum, a few gauges are
swapped at random and the search is restarted.

Under a budget, the greedy steps go by the change in the criterion divided by the gauge's cost.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from .choice import Choice
from .problem import Problem, SearchTimer, Tableau, with_flips

LEAST_GAIN = 1e-10  # A gain below this share of the unit variance may be only rounding error.
# More restarts find the best network more often, and the time grows in proportion. Restarts are
# cheap with up to FEW_CANDIDATES, so those problems get more.
RESTARTS, SMALL_PROBLEM_RESTARTS, FEW_CANDIDATES = 40, 160, 150
FEWER_IF_KNOWN = 5  # times fewer restarts, when the best network of a similar problem is known
# With more candidates than this, it is too slow to start from all of them as well as from none.
MOST_TO_PRUNE = 600
# In a search over many sizes, the restarts for each size are RESTARTS times the square of (this
# number / candidates), and at most half of RESTARTS. That bounds the total time.
EFFORT_CANDIDATES = 50
# A restart swaps this many gauges of each pool. A single swap would simply be undone, and very many
# would lose what the search has found.
LEAST_MOVED, MOST_MOVED = 2, 12
FREE = 1e-12  # A gauge that costs nothing is given this share of the dearest one's cost.


def search(
    problem: Problem,
    choice: Choice,
    rng: np.random.Generator,
    timer: SearchTimer,
    known: Bools | None = None,
) -> Bools:
    """Search for the best network.

    ``known`` is the best network of a similar problem. It is one more start, and the search then
    makes fewer restarts.
    """
    starts = [choice.fixed] if known is None else [known, choice.fixed]
    if problem.count <= MOST_TO_PRUNE:
        starts.append(np.ones(problem.count, bool))
    found = [improve(problem, choice, resize(problem, choice, s, rng), timer) for s in starts]
    cheap = problem.count <= FEW_CANDIDATES and not problem.refine
    restarts = SMALL_PROBLEM_RESTARTS if cheap else RESTARTS
    if known is not None:
        restarts //= FEWER_IF_KNOWN
    return restart_randomly(problem, choice, min(found, key=problem.score), rng, timer, restarts)


def search_sizes(
    problem: Problem, choices: Sequence[Choice], rng: np.random.Generator, timer: SearchTimer
) -> list[Bools]:
    """Search for the best network of each choice. These are in order of rising size or budget.

    They are swept down and up twice, and each also tries the network of the one before it.
    """
    best = [resize(problem, choices[0], choices[0].fixed, rng)]
    for choice in choices[1:]:
        best.append(resize(problem, choice, best[-1], rng))
    rising = list(range(len(choices)))
    share = min(0.5, (EFFORT_CANDIDATES / problem.count) ** 2)
    restarts = int(RESTARTS * share / (2 if problem.worst else 1))
    passes = [(rising[::-1], 0), (rising, restarts), (rising[::-1], restarts), (rising, 0)]
    for number, (order, effort) in enumerate(passes):
        previous = best[order[0]]
        for done, index in enumerate(order):
            if timer.stops((number + done / len(order)) / len(passes)):
                return best
            choice, quiet = choices[index], SearchTimer(timer.seconds, cancelled=timer.cancelled)
            adapted = improve(problem, choice, resize(problem, choice, previous, rng), quiet)
            start = min(adapted, best[index], key=problem.score)
            previous = best[index] = restart_randomly(problem, choice, start, rng, quiet, effort)
    return best


def resize(problem: Problem, choice: Choice, start: Bools, rng: np.random.Generator) -> Bools:
    """Add the most useful gauge, or drop the least useful, until the network is allowed."""
    chosen = start | choice.fixed
    if not chosen.any():
        chosen[rng.choice(np.flatnonzero(choice.random(rng)))] = True
    tableau = problem.tableau(chosen)
    for adding, limits in ((True, choice.least), (False, choice.most)):
        for pool, limit in zip(choice.pools, limits, strict=True):
            shortfall = limit - chosen[pool].sum()
            for _ in range(shortfall if adding else -shortfall):
                tableau.flip(_best_flip(tableau, pool[tableau.chosen[pool] != adding], np.inf)[1])
    if choice.has_budget:
        _save(tableau, choice)
        _spend(tableau, choice)
    return tableau.chosen


def improve(problem: Problem, choice: Choice, start: Bools, timer: SearchTimer) -> Bools:
    """Make the best swap, or under a budget the best swap or flip, until none helps."""
    tableau = problem.tableau(start)
    value = problem.score(start) if problem.refine else tableau.value
    for _ in range(10 * problem.count):  # The limit keeps rounding from causing an endless cycle.
        ceiling, chosen = value - LEAST_GAIN, tableau.chosen
        moves: list[tuple[float, *tuple[int, ...]]] = [
            _best_swap(tableau, choice, out, new, ceiling) for out, new in choice.swaps(chosen)
        ]
        if choice.has_budget:
            flips = np.append(choice.droppable(chosen), choice.addable(chosen))
            moves += [_best_flip(tableau, flips, ceiling)] if len(flips) else []
        best, *gauges = min(moves, default=(np.inf,))
        if not best < ceiling or timer.stops():
            break
        value = best
        for gauge in gauges[::-1]:  # Adding comes first, so that the network is never empty.
            tableau.flip(gauge)
    return tableau.chosen


def restart_randomly(
    problem: Problem,
    choice: Choice,
    start: Bools,
    rng: np.random.Generator,
    timer: SearchTimer,
    times: int,
) -> Bools:
    """Change some gauges of the best network at random and improve the result, ``times`` times."""
    best, value = start, problem.score(start)
    for restart in range(times):
        if timer.stops(restart / times):
            break
        if choice.has_budget:
            moved = _perturbed(problem, choice, best, rng)
        else:
            moved = _swapped(choice, best, rng)
        moved = improve(problem, choice, moved, timer)
        if (score := problem.score(moved)) < value:
            best, value = moved, score
    return best


def _swapped(choice: Choice, chosen: Bools, rng: np.random.Generator) -> Bools:
    """The network with a few random swaps in each pool."""
    moved = chosen.copy()
    for pool in choice.pools:
        inside, outside = pool[chosen[pool]], pool[~chosen[pool]]
        if most := min(len(inside), len(outside), MOST_MOVED):
            count = rng.integers(min(LEAST_MOVED, most), most + 1)
            moved[rng.permutation(inside)[:count]] = False
            moved[rng.permutation(outside)[:count]] = True
    return moved


def _perturbed(problem: Problem, choice: Choice, chosen: Bools, rng: np.random.Generator) -> Bools:
    """Drop a few random gauges, add a random one, and bring the network back to its budget.

    The added gauge is fixed meanwhile, since an expensive one would otherwise be dropped at once.
    """
    free, moved = np.concatenate(choice.pools), chosen.copy()
    inside, outside = free[chosen[free]], free[~chosen[free]]
    moved[rng.permutation(inside)[: rng.integers(MOST_MOVED // 2 + 1)]] = False
    if len(outside) and (with_added := choice.with_fixed(rng.choice(outside))):
        choice = with_added
    return resize(problem, choice, moved, rng)


def _save(tableau: Tableau, choice: Choice) -> None:
    """Drop the gauge that loses least for its cost, until the network is within the budget.

    If no gauge that costs anything can be dropped, one is swapped for a cheaper one.
    """
    costs = choice.costs
    while choice.spare(chosen := tableau.chosen) < 0:
        options = choice.droppable(chosen)
        if len(options := options[costs[options] > 0]):
            losses = tableau.after_flips(options) - tableau.value
            tableau.flip(options[(losses / costs[options]).argmin()])
            continue
        swaps = []
        for out, new in choice.swaps(chosen):
            savings, losses = costs[out, None] - costs[new], tableau.after_swaps(out, new)
            if len(pairs := np.argwhere(savings > 0)):
                rates = (losses - tableau.value)[savings > 0] / savings[savings > 0]
                row, column = pairs[rates.argmin()]
                swaps.append((rates.min(), new[column], out[row]))
        for gauge in min(swaps)[1:]:
            tableau.flip(gauge)


def _spend(tableau: Tableau, choice: Choice) -> None:
    """Add the gauge that gains most for its cost, while one helps and can be paid for."""
    costs = np.maximum(choice.costs, FREE * (choice.costs.max() or 1))
    while len(options := choice.addable(tableau.chosen)):
        rates = (tableau.value - tableau.after_flips(options)) / costs[options]
        if not rates.max() > 0:
            break
        tableau.flip(options[rates.argmax()])


def _best_flip(tableau: Tableau, options: Ints, ceiling: float) -> tuple[float, int]:
    """Return the criterion after the best flip of one of these gauges, and that gauge."""
    exact = _refined(tableau, options[:, None])
    index, value = _least(tableau.after_flips(options), exact, ceiling)
    return value, options[index]


def _best_swap(
    tableau: Tableau, choice: Choice, out: Ints, new: Ints, ceiling: float
) -> tuple[float, int, int]:
    """Return the criterion after the best swap, the gauge to drop and the gauge to add."""

    def pair(index: int) -> tuple[int, int]:
        return out[index // len(new)], new[index % len(new)]

    exact = None
    if tableau.problem.refine:
        exact = _refined(tableau, np.stack(np.meshgrid(out, new, indexing="ij"), -1).reshape(-1, 2))
    elif tableau.problem.worst:
        exact = lambda index: tableau.after_swap(*pair(index))  # noqa: E731
    values = tableau.after_swaps(out, new)
    if choice.has_budget:
        values[choice.costs[new] - choice.costs[out, None] > choice.spare(tableau.chosen)] = np.inf
    index, value = _least(values.ravel(), exact, ceiling)
    return value, *pair(index)


def _refined(tableau: Tableau, moves: Ints) -> Callable[[int], float] | None:
    """A function that gives the true criterion after flipping the gauges in a row of ``moves``.

    It is None unless the problem has a ``refine``.
    """

    def score(index: int) -> float:
        return tableau.problem.score(with_flips(tableau.chosen, moves[index]))

    return score if tableau.problem.refine else None


def _least(
    bounds: Floats, exact: Callable[[int], float] | None, ceiling: float
) -> tuple[int, float]:
    """Return the index and the value of the best option.

    Without ``exact``, the ``bounds`` are the values. With it, they are lower bounds, and options
    are scored in their order until none can beat the best so far or the ``ceiling``.
    """
    best = int(bounds.argmin())
    if exact is None:
        return best, float(bounds[best])
    least = np.inf
    for index in np.argsort(bounds).tolist():
        if bounds[index] >= min(least, ceiling):
            break
        if (value := exact(index)) < least:
            best, least = index, value
    return best, least
