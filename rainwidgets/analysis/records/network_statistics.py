"""What the checks of all the gauges in a record share."""

import numpy as np
from scipy.spatial import KDTree

from ...compute.arrays import Bools
from ...compute.records.faults.copies import possible_copies
from ...compute.records.faults.neighbours import NEIGHBOURS, Dates, Neighbours, neighbour_misfit
from ...compute.records.faults.typical import TypicalValues
from ..data.gauges import Gauges, clock_of, days_of, months_of
from ..data.time.instants import DAY, HOUR
from .series import weekdays_of
from .snow import Highlands

SEARCHED = 40  # nearest gauges; enough to find a few that reported, without a search of them all
LEAST_SNOWY = 2  # neighbours that miss snow; so many pull the median of seven down
# A clock may be out by a few steps, by a time zone, by half a day or by a day.
STEP_ERRORS = (1, 2, 3)
CLOCK_ERRORS = [*range(HOUR, 13 * HOUR, HOUR), DAY]


class NetworkStatistics:
    """The readings by gauge and step, with the statistics that every gauge's checks share."""

    def __init__(self, record: Gauges) -> None:
        self.ids, clock = np.array(record.ids, object), clock_of(record)
        self.given = record.values.T.copy()
        self.repaired = self.given.copy()
        self.tree, self.xy = KDTree(record.xy), record.xy
        self.nearest = self.tree.query(self.xy, k=np.arange(min(SEARCHED, len(record))) + 1)[1]
        self.median, least = np.empty((2, *self.given.shape))
        for index, around in enumerate(map(self.around, range(len(record)))):
            self.median[index], least[index] = around.median, around.least
        self.misfit = np.array(list(map(neighbour_misfit, self.given, self.median)))
        self.usual = TypicalValues.of(self.given, self.median, least, self.misfit)
        self.possible_copies = possible_copies(self.given)
        self.highlands = Highlands(record, self.given)
        self.catches = [self.highlands.catch(index) for index in range(len(record))]
        self.dates = Dates(days_of(record), months_of(record))
        # In a list of events, no rain is carried from one step to the next.
        self.step = clock.step if clock and (clock.start[1:] <= clock.end[:-1]).all() else 0
        self.weekdays = weekdays_of(record) if self.step == DAY else np.empty(0, int)
        lags = set(STEP_ERRORS)
        if self.step:
            lags |= {error // self.step for error in CLOCK_ERRORS if error % self.step == 0}
        self.lags = [sign * lag for lag in sorted(lags) for sign in (1, -1)]

    def around(self, index: int) -> Neighbours:
        """The rain of a gauge's neighbours, with the repairs that have been found so far."""
        others = [self.repaired[other] for other in self.nearest[index] if other != index]
        return Neighbours.of(others, self.repaired.shape[1])

    def snow_free(self, index: int) -> Bools:
        """The steps at which snow cannot explain a gauge's ratio to its neighbours.

        These are the warm months if it, or several of its neighbours, fall behind in winter.
        """
        near = self.nearest[index][: NEIGHBOURS + 1].tolist()
        catches = {other: self.catches[other] for other in [index, *near]}
        behind = {other: each for other, each in catches.items() if each and each.drops_in_winter}
        if index not in behind and len(behind) < LEAST_SNOWY:
            return np.ones(len(self.dates.months), bool)
        return np.isin(self.dates.months - 1, next(iter(behind.values())).warm)
