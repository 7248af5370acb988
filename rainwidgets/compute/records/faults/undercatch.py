"""Snow undercatch: a high gauge that falls behind its lower neighbours in the cold months only.

Wind carries snow past a gauge's rim, and an unheated gauge clogs. Let r be the gauge's total over a
lower neighbour's, in the steps that the two share. With medians over the neighbours, the ratio in
some months is

    R(months) = median(r(warm months)) * median(r(months) / r(warm months))

So a neighbour that is wet or dry all year, or has other years, does not change the seasonal cycle.
Months are numbered from 0 for January.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from .neighbours import NEIGHBOURS

# In the northern hemisphere, December to February, and May to October. Snow is uncertain between.
COLD, WARM = np.array([11, 0, 1]), np.arange(4, 10)
# A neighbour must share this many wet months of each season, and there must be two such.
LEAST_MONTHS, LEAST_NEIGHBOURS = 2, 2
MOST_COLD_SHARE = 0.8  # The cold ratio is below this share of the warm one: a fifth is lost.
LEAST_WARM_RATIO = 0.85  # A gauge that is further behind in summer too is at a dry site.
# The shortfall must recur: in this share of the years, of which there must be so many. One bad
# winter could be a break.
RECURRING, LEAST_YEARS = 0.75, 3
LEAST_ERRORS = 4  # standard errors; enough that none of some hundred high gauges passes by chance
MOST_EXCESS = 2  # A month is held to this many times the warm ratio, lest another fault decide.


class SeasonalCatch(NamedTuple):
    """The rain that a gauge shares with each lower neighbour, as neighbours by years by months."""

    neighbours: list[int]
    own: Floats
    theirs: Floats
    cold: Ints
    warm: Ints

    @classmethod
    def of(
        cls, record: Floats, gauge: int, lower: Iterable[int], months: Ints, southern: bool
    ) -> "SeasonalCatch | None":
        """Compare a gauge with the first ``lower`` ones that share enough of its record.

        ``record`` is gauges by steps, and ``months`` counts from January of the first year.
        """
        cold, warm = ((season + 6 * southern) % 12 for season in (COLD, WARM))
        size, neighbours, totals = 12 * (months.max() // 12 + 1), [], []
        for other in lower:
            wet = np.flatnonzero(record[gauge] + record[other] > 0)  # false at a gap in either
            sums = [np.bincount(months[wet], record[each, wet], size) for each in (gauge, other)]
            own, theirs = np.reshape(sums, (2, -1, 12))
            shared = min(np.count_nonzero(theirs[:, season]) for season in (cold, warm))
            if shared >= LEAST_MONTHS and own[:, warm].any():
                neighbours.append(other)
                totals.append((own, theirs))
                if len(neighbours) == NEIGHBOURS:
                    break
        if len(neighbours) < LEAST_NEIGHBOURS:
            return None
        own, theirs = np.stack(totals, axis=1)
        return cls(neighbours, own, theirs, cold, warm)

    def ratios(self, months: Ints | list[int]) -> Floats:
        """The ratio to each neighbour in these months; NaN if the neighbour has no rain."""
        own, theirs = (each[..., months].sum(axis=(1, 2)) for each in (self.own, self.theirs))
        return own / np.where(theirs > 0, theirs, np.nan)

    def ratio(self, months: Ints | list[int]) -> float:
        """R in these months; NaN if no neighbour has rain in them."""
        warm, ratios = self.ratios(self.warm), self.ratios(months)
        relative = (ratios / warm)[~np.isnan(ratios)]
        return float(np.median(warm) * np.median(relative)) if len(relative) else np.nan

    @property
    def drops_in_winter(self) -> bool:
        return self.ratio(self.cold) < MOST_COLD_SHARE * self.ratio(self.warm)

    @property
    def missed(self) -> float:
        """The mm that the other months lack, if they should have the warm months' ratio."""

        def lacking(months: Ints) -> float:
            theirs = self.theirs[..., months].sum(axis=(1, 2))
            return float(np.median(theirs * (self.ratios(self.warm) - self.ratios(months))))

        return max(lacking(np.setdiff1d(np.arange(12), self.warm)), lacking(self.cold))

    @property
    def years(self) -> tuple[int, int]:
        """The years whose cold ratio is below their warm one, and all that have both seasons."""
        own, theirs = self.own.sum(axis=0), self.theirs.sum(axis=0)
        cold, warm = theirs[:, self.cold], theirs[:, self.warm]
        known = np.minimum((cold > 0).sum(axis=1), (warm > 0).sum(axis=1)) >= LEAST_MONTHS
        own_cold, own_warm = own[:, self.cold].sum(axis=1), own[:, self.warm].sum(axis=1)
        behind = own_cold * warm.sum(axis=1) < own_warm * cold.sum(axis=1)
        return int((behind & known).sum()), int(known.sum())

    @property
    def is_undercatch(self) -> bool:
        """Whether the gauge is behind in the cold months only, beyond chance, and in most years."""
        cold, warm, (behind, years) = self.ratio(self.cold), self.ratio(self.warm), self.years
        if not self.drops_in_winter or cold >= 1 or warm < LEAST_WARM_RATIO or years < LEAST_YEARS:
            return False
        (low, low_error), (high, high_error) = map(self._pooled, (self.cold, self.warm))
        significant = high - low > LEAST_ERRORS * np.hypot(low_error, high_error)
        return bool(significant and behind >= RECURRING * years)

    def _pooled(self, months: Ints) -> tuple[float, float]:
        """A season's ratio to all the neighbours together, and its standard error."""
        own, theirs = (each.sum(axis=0)[:, months] for each in (self.own, self.theirs))
        own = np.minimum(own, MOST_EXCESS * self.ratio(self.warm) * theirs)
        count, ratio = np.count_nonzero(theirs), own.sum() / theirs.sum()
        squares = ((own - ratio * theirs) ** 2).sum() * count / (count - 1)
        return ratio, squares**0.5 / theirs.sum()
