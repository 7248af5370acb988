"""The exchange search, which is fast but does not prove that its network is the best.

Gauges are added or removed greedily until the network has the right size. Then the best swap of a
chosen gauge for another is made until no swap helps. To escape that local optimum, a few gauges are
swapped at random and the search is restarted.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Bools, Floats, Ints
from .problem import Choice, Problem, SearchTimer, Tableau

LEAST_GAIN = 1e-10  # A gain below this share of the unit variance may be only rounding error.
# More restarts find the best network more often, and the time grows in proportion. Restarts are
# cheap with up to FEW_CANDIDATES, so those problems get more.
RESTARTS, SMALL_PROBLEM_RESTARTS, FEW_CANDIDATES = 40, 160, 150
# With more candidates than this, it is too slow to start from all of them as well as from none.
MOST_TO_PRUNE = 600
# In a search over many sizes, the restarts for each size are RESTARTS times the square of (this
# number / candidates), and at most half of RESTARTS. That bounds the total time.
EFFORT_CANDIDATES = 50
# A restart swaps this many gauges of each pool. A single swap would simply be undone, and very many
# would lose what the search has found.
LEAST_MOVED, MOST_MOVED = 2, 12


def search(problem: Problem, choice: Choice, rng: np.random.Generator, timer: SearchTimer) -> Bools:
    """Search for the best network of one size."""
    starts = [choice.fixed]
    if problem.count <= MOST_TO_PRUNE:
        starts.append(np.ones(problem.count, bool))
    found = [improve(problem, choice, resize(problem, choice, s, rng), timer) for s in starts]
    cheap = problem.count <= FEW_CANDIDATES and not problem.refine
    restarts = SMALL_PROBLEM_RESTARTS if cheap else RESTARTS
    return restart_randomly(problem, choice, min(found, key=problem.score), rng, timer, restarts)


def search_sizes(
    problem: Problem, choices: Sequence[Choice], rng: np.random.Generator, timer: SearchTimer
) -> list[Bools]:
    """Search for the best network of each size, for ``choices`` in order of increasing size.

    The sizes are swept down and up twice, and each also tries the network of the size before it.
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
    """Add the most useful gauge, or drop the least useful, until each pool has its quota."""
    chosen = start | choice.fixed
    if not chosen.any():
        chosen[rng.choice(np.flatnonzero(choice.random(rng)))] = True
    tableau = problem.tableau(chosen)
    for adding in (True, False):
        for pool, quota in zip(choice.pools, choice.quotas, strict=True):
            shortfall = quota - chosen[pool].sum()
            for _ in range(shortfall if adding else -shortfall):
                options = pool[tableau.chosen[pool] != adding]
                values, exact = tableau.after_flips(options), _refined(tableau, options[:, None])
                tableau.flip(options[_least(values, exact, np.inf)[0]])
    return tableau.chosen


def improve(problem: Problem, choice: Choice, start: Bools, timer: SearchTimer) -> Bools:
    """Make the best swap until none helps."""
    tableau = problem.tableau(start)
    value = problem.score(start) if problem.refine else tableau.value
    for _ in range(10 * problem.count):  # The limit keeps rounding from causing an endless cycle.
        swaps = [_best_swap(tableau, pool, value - LEAST_GAIN) for pool in choice.pools]
        best, out, new = min(swaps)
        if not best < value - LEAST_GAIN or timer.stops():
            break
        value = best
        tableau.flip(new)
        tableau.flip(out)
    return tableau.chosen


def restart_randomly(
    problem: Problem,
    choice: Choice,
    start: Bools,
    rng: np.random.Generator,
    timer: SearchTimer,
    times: int,
) -> Bools:
    """Swap some gauges of the best network at random and improve the result, ``times`` times."""
    best, value = start, problem.score(start)
    for restart in range(times):
        if timer.stops(restart / times):
            break
        moved = best.copy()
        for pool in choice.pools:
            inside, outside = pool[best[pool]], pool[~best[pool]]
            if most := min(len(inside), len(outside), MOST_MOVED):
                count = rng.integers(min(LEAST_MOVED, most), most + 1)
                moved[rng.permutation(inside)[:count]] = False
                moved[rng.permutation(outside)[:count]] = True
        moved = improve(problem, choice, moved, timer)
        if (score := problem.score(moved)) < value:
            best, value = moved, score
    return best


def _best_swap(tableau: Tableau, pool: Ints, ceiling: float) -> tuple[float, int, int]:
    """Return the criterion after the pool's best swap, the gauge to drop and the gauge to add."""
    out, new = pool[tableau.chosen[pool]], pool[~tableau.chosen[pool]]
    if not len(out) or not len(new):
        return np.inf, -1, -1

    def pair(index: int) -> tuple[int, int]:
        return out[index // len(new)], new[index % len(new)]

    exact = None
    if tableau.problem.refine:
        exact = _refined(tableau, np.stack(np.meshgrid(out, new, indexing="ij"), -1).reshape(-1, 2))
    elif tableau.problem.worst:
        exact = lambda index: tableau.after_swap(*pair(index))  # noqa: E731
    index, value = _least(tableau.after_swaps(out, new).ravel(), exact, ceiling)
    return value, *pair(index)


def _refined(tableau: Tableau, moves: Ints) -> Callable[[int], float] | None:
    """A function that gives the true criterion after flipping the gauges in a row of ``moves``.

    It is None unless the problem has a ``refine``.
    """

    def score(index: int) -> float:
        chosen = tableau.chosen.copy()
        chosen[moves[index]] ^= True
        return tableau.problem.score(chosen)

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
