"""Simulated annealing of a network, after Mohd Aziz and others (2019).

Each trial swaps a random chosen gauge for a random other one. If that changes the criterion by d,
it is accepted with the probability min(1, exp(-d / temperature)). After each round of trials, the
temperature is multiplied by 1 - cooling, so worse networks are accepted less and less often.

Under a budget, a trial may also add or drop one gauge. A network may then be over the budget for a
while, at a penalty, since a dear gauge could otherwise hardly ever enter.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Bools
from .choice import Choice
from .problem import Problem, SearchTimer, Tableau, with_flips

SAMPLE_NETWORKS = 30  # This many random networks give a rough scale for the temperature.
LEAST_TRIALS = 300  # With fewer trials in a round, a small problem could accept none and stop.
REBUILD_TRIALS = 500  # The tableau is rebuilt this often, so that rounding errors cannot build up.
# A search usually freezes when the temperature is about this many times below that scale. The
# figure serves only to estimate the progress.
FREEZING = 1000
# Each 1 % over the budget raises the criterion by this many %. Spending 1 % more seldom lowers it
# by over 1 %, so the search ends within the budget.
PENALTY = 2.0


@dataclass(frozen=True)
class Schedule:
    """How the temperature starts and falls, and when the search stops.

    The search stops after ``temperatures`` rounds, or after a round that accepts no swap. It also
    stops once ``patience`` rounds in a row have each changed the criterion by no more than the
    share ``slight``.
    """

    # The first temperature, as a multiple of the rain's variance. With None, it is the standard
    # deviation of the criterion among random networks.
    start: float | None = None
    trials: int = 10  # for each candidate, at each temperature
    cooling: float = 0.1
    temperatures: int = 400
    slight: float = 1e-6
    patience: int = 5


SCHEDULES = {"quick": Schedule(), "paper": Schedule(start=1000.0, trials=100)}


class Stage(NamedTuple):
    """What happened at one temperature."""

    temperature: float
    objective: float  # the mean over its trials
    best: float  # so far
    trials: int
    accepted: int


Move = tuple[int, ...]  # the gauges to flip: one, or one that is in and one that is out


class _Swaps:
    """Random moves that keep the number of gauges from each pool."""

    def __init__(self, choice: Choice, chosen: Bools) -> None:
        halves = ((pool[chosen[pool]], pool[~chosen[pool]]) for pool in choice.pools)
        self.pools = [(a.tolist(), b.tolist()) for a, b in halves if len(a) and len(b)]

    def pick(self, chosen: Bools, which: float, first: float, second: float) -> Move:
        inside, outside = self.pools[int(which * len(self.pools))]
        i, j = int(first * len(inside)), int(second * len(outside))
        self.picked = inside, i, outside, j
        return inside[i], outside[j]

    def penalty(self, chosen: Bools, move: Move) -> float:
        return 1.0

    def accept(self) -> None:
        inside, i, outside, j = self.picked
        inside[i], outside[j] = outside[j], inside[i]


class _MovesInBudget:
    """Random swaps of two gauges, or flips of one if both are in or both are out."""

    def __init__(self, choice: Choice) -> None:
        self.choice, self.free = choice, np.concatenate(choice.pools).tolist()

    def pick(self, chosen: Bools, which: float, first: float, second: float) -> Move:
        one, other = (self.free[int(at * len(self.free))] for at in (first, second))
        if chosen[one] == chosen[other]:
            return (one,)
        return (one, other) if chosen[one] else (other, one)

    def penalty(self, chosen: Bools, move: Move) -> float:
        """The factor on the criterion after the move; infinite if its size is not allowed."""
        if not self.choice.is_sized(moved := with_flips(chosen, move)):
            return math.inf
        return 1 + PENALTY * max(-self.choice.spare(moved), 0) / (self.choice.budget or 1e-100)

    def accept(self) -> None:
        """It keeps no lists that would have to follow the network."""


def _criterion(tableau: Tableau, move: Move, ceiling: float) -> float:
    """The criterion after a move, or a lower bound on it if that is above the ``ceiling``."""
    is_swap, problem = len(move) == 2, tableau.problem
    bound = tableau.after_swap(*move) if is_swap else tableau.after_flips(np.array(move)).item()
    is_needed = problem.refine and bound <= ceiling
    return problem.score(with_flips(tableau.chosen, move)) if is_needed else bound


def anneal(
    problem: Problem,
    choice: Choice,
    schedule: Schedule,
    variance: float,
    rng: np.random.Generator,
    timer: SearchTimer,
) -> tuple[Bools, list[Stage]]:
    """Return the best network found, and a ``Stage`` for each temperature.

    ``variance`` is the variance of the rain, in the problem's unit.
    """
    stages: list[Stage] = []
    best = chosen = choice.random(rng)
    least = value = problem.score(chosen)
    if choice.count == 1:
        return best, stages
    moves = _MovesInBudget(choice) if choice.has_budget else _Swaps(choice, chosen)
    samples = np.array([problem.score(choice.random(rng)) for _ in range(SAMPLE_NETWORKS)])
    typical = (
        float(np.std(samples[np.isfinite(samples)])) if np.isfinite(samples).any() else variance
    )
    temperature = first = (schedule.start * variance if schedule.start else typical) + 1e-12
    count, steady_rounds = max(schedule.trials * problem.count, LEAST_TRIALS), 0
    for _ in range(schedule.temperatures):
        share = math.log(first / temperature) / math.log(FREEZING * first / (typical + 1e-12) + 2)
        before, accepted, summed = value, 0, 0.0
        # An exponential draw exceeds d with the probability exp(-d / temperature).
        allowances = rng.exponential(temperature, count).tolist()
        for trial, picks in enumerate(rng.random((count, 3)).tolist()):
            if trial % REBUILD_TRIALS == 0:
                tableau = problem.tableau(chosen)
                chosen = tableau.chosen
                if timer.stops(min(share, 0.99)):
                    return best, stages
            move, ceiling = moves.pick(chosen, *picks), value + allowances[trial]
            penalty, proposed = moves.penalty(chosen, move), math.nan
            if penalty < math.inf:
                proposed = penalty * _criterion(tableau, move, ceiling / penalty)
            if proposed <= ceiling:
                for gauge in move[::-1]:
                    tableau.flip(gauge)
                moves.accept()
                value, accepted = proposed, accepted + 1
                if value < least and choice.spare(chosen) >= 0:
                    best, least = chosen.copy(), value
            summed += value
        stages.append(Stage(temperature, summed / count, least, count, accepted))
        steady_rounds = steady_rounds + 1 if abs(value - before) <= schedule.slight * value else 0
        if not accepted or steady_rounds >= schedule.patience:
            break
        temperature *= 1 - schedule.cooling
    return best, stages
