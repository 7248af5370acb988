"""Which networks are allowed. A network is given as ``chosen``, a mask over the candidates."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints

# A network may exceed its budget by this share, so that 0.1 + 0.2 can be paid for with 0.3.
COST_ROUNDING = 1e-11


@dataclass(frozen=True)
class Choice:
    """The allowed networks, none of which is empty.

    Each has every ``fixed`` gauge, and from ``least`` to ``most`` gauges of each pool. The
    ``costs`` of its gauges add up to no more than the ``budget``.
    """

    fixed: Bools
    pools: tuple[Ints, ...]
    least: tuple[int, ...]
    most: tuple[int, ...]
    costs: Floats
    budget: float = math.inf

    @classmethod
    def of_sizes(cls, fixed: Bools, pools: tuple[Ints, ...], quotas: tuple[int, ...]) -> "Choice":
        """The networks with exactly its quota from each pool, whatever they cost."""
        return cls(fixed, pools, quotas, quotas, np.zeros(len(fixed)))

    @property
    def has_budget(self) -> bool:
        """Without a budget, ``least`` and ``most`` are the same."""
        return self.budget < math.inf

    @functools.cached_property
    def count(self) -> int:
        """The number of allowed networks. With a budget, there may be fewer."""
        spare, ways = self.spare(self.fixed), []
        for pool, least, most in zip(self.pools, self.least, self.most, strict=True):
            affordable = int((np.sort(self.costs[pool]).cumsum() <= spare).sum())
            sizes = range(least, min(most, affordable) + 1)
            ways.append(sum(math.comb(len(pool), size) for size in sizes))
        return math.prod(ways)

    def spare(self, chosen: Bools) -> float:
        """What a network leaves of the budget; negative if it costs too much."""
        return self.budget * (1 + COST_ROUNDING) - float(self.costs @ chosen)

    def sizes(self, chosen: Bools) -> list[int]:
        """How many gauges a network has from each pool."""
        return [int(np.count_nonzero(chosen[pool])) for pool in self.pools]

    def is_sized(self, chosen: Bools) -> bool:
        """Whether a network has an allowed number of gauges from each pool."""
        limits = zip(self.least, self.sizes(chosen), self.most, strict=True)
        return all(least <= size <= most for least, size, most in limits) and bool(chosen.any())

    def droppable(self, chosen: Bools) -> Ints:
        """The gauges that a network could do without."""
        pools = zip(self.pools, self.sizes(chosen), self.least, strict=True)
        found = [pool[chosen[pool]] for pool, size, least in pools if size > least]
        return np.concatenate(found) if found and chosen.sum() > 1 else np.empty(0, int)

    def addable(self, chosen: Bools) -> Ints:
        """The gauges that a network has the room and the money for."""
        pools = zip(self.pools, self.sizes(chosen), self.most, strict=True)
        found = [pool[~chosen[pool]] for pool, size, most in pools if size < most]
        options = np.concatenate([np.empty(0, int), *found])
        return options[self.costs[options] <= self.spare(chosen)]

    def swaps(self, chosen: Bools) -> Iterator[tuple[Ints, Ints]]:
        """Yield gauges that are in, and gauges for which the pools' sizes let each be swapped."""
        sizes = self.sizes(chosen)
        for one, other in itertools.product(range(len(self.pools)), repeat=2):
            if one == other or (sizes[one] > self.least[one] and sizes[other] < self.most[other]):
                out, new = self.pools[one], self.pools[other]
                out, new = out[chosen[out]], new[~chosen[new]]
                if len(out) and len(new):
                    yield out, new

    def cheapest(self) -> Bools:
        """The network that costs least. If it is over the budget, no network is allowed."""
        chosen = self.fixed.copy()
        chosen[np.concatenate(self._cheapest_by_pool())] = True
        if not chosen.any():
            options = replace(self, budget=math.inf).addable(chosen)
            chosen[options[self.costs[options].argmin()]] = True
        return chosen

    def with_fixed(self, gauge: int) -> "Choice | None":
        """The same choice with one more fixed gauge, or None if no allowed network has it."""
        fixed, has = self.fixed.copy(), np.array([gauge in pool for pool in self.pools], int)
        fixed[gauge] = True
        pools = tuple(pool[pool != gauge] for pool in self.pools)
        least, most = tuple(np.maximum(self.least - has, 0)), tuple(self.most - has)
        held = Choice(fixed, pools, least, most, self.costs, self.budget)
        return held if min(most) >= 0 and held.spare(held.cheapest()) >= 0 else None

    def every(self) -> Iterator[Bools]:
        """Yield each allowed network."""
        limits = zip(self.pools, self.least, self.most, strict=True)

        def extended(
            chosen: Bools, pools: list[tuple[list[int], int, int]], spare: float
        ) -> Iterator[Bools]:
            if not pools:
                yield chosen
                return
            (pool, least, most), *later = pools
            if least <= 0:
                yield from extended(chosen, later, spare)
            for first in range(len(pool) + 1 - max(least, 1)) if most else ():
                if (left := spare - self.costs[pool[first]]) >= 0:
                    larger = chosen.copy()
                    larger[pool[first]] = True
                    rest = pool[first + 1 :], least - 1, most - 1
                    yield from extended(larger, [rest, *later], left)

        pools = [(pool.tolist(), least, most) for pool, least, most in limits]
        return filter(np.any, extended(self.fixed.copy(), pools, self.spare(self.fixed)))

    def random(self, rng: np.random.Generator) -> Bools:
        """Draw one allowed network.

        Without a budget, all are equally probable. With one, the gauges are taken in a random
        order, and each is bought if the rest of the network can still be paid for.
        """
        chosen = self.fixed.copy()
        if not self.has_budget:
            for pool, quota in zip(self.pools, self.least, strict=True):
                chosen[rng.choice(pool, quota, replace=False)] = True
            return chosen
        # The money for each pool's least number is held back, as the cost of its cheapest gauges.
        held = [gauges.tolist() for gauges in self._cheapest_by_pool()]
        spare = self.spare(chosen) - sum(self.costs[each].sum() for each in held)
        room = list(self.most)
        pairs = [(gauge, number) for number, pool in enumerate(self.pools) for gauge in pool]
        for gauge, number in rng.permutation(pairs).tolist():
            replaced = [gauge] if gauge in held[number] else held[number][-1:]
            price = self.costs[gauge] - self.costs[replaced].sum()
            if room[number] and price <= max(spare, 0):
                held[number] = [each for each in held[number] if each not in replaced]
                chosen[gauge], spare = True, spare - price
                room[number] -= 1
        return chosen

    def _cheapest_by_pool(self) -> list[Ints]:
        """The ``least`` cheapest gauges of each pool, in order of rising cost."""
        return [
            pool[np.argsort(self.costs[pool], kind="stable")[:least]]
            for pool, least in zip(self.pools, self.least, strict=True)
        ]
