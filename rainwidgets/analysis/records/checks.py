"""``check_gauges``: find the suspect parts of a record."""

import numpy as np
import pandas as pd

from ..data.comparing import south_to_north_order
from ..data.gauges import Gauges, check_gauges_type, subset, without_fills
from ..provenance import of_gauges
from ..resources import blas_threads, progress_bar
from .gauge_check import Finding, GaugeCheck
from .network_statistics import NetworkStatistics
from .series import completed


def check_gauges(gauges: Gauges) -> pd.DataFrame:
    """Look for faults. Each row is a suspicion to look into, and no reading is changed.

    Returns
    -------
    DataFrame
        A row for each finding, largest ``mm`` first. ``repair`` takes any of them, and
        ``plot.finding`` draws the evidence for one.

        - ``id``, ``check``, and the evidence in ``detail``. The checks are shifted, units, break,
          accumulated, false_zeros, stuck, outlier, undercatch, shared_record and shared_spot.
        - ``start`` and ``end``: the first and the last step.
        - ``readings`` and ``mm``: how many readings the repair would change, and about how much
          rain is wrong or misplaced.
        - ``repair``, ``by`` and ``unread``: what is proposed, as ``repair`` describes.

    Examples
    --------
    >>> import rainwidgets as rw
    >>> found = check_gauges(rw.datasets.snowy_range())
    >>> print(*found.loc[0, ["id", "check", "start", "end", "repair", "by"]])
    108-2 shifted Jan Dec move -1.0
    """
    readings = without_fills(check_gauges_type(gauges))  # estimates hide faults
    record, found = completed(subset(readings, slice(None), south_to_north_order(gauges))), []
    with blas_threads(), progress_bar(len(record), "Checking") as bar:
        network = NetworkStatistics(record)
        # The gauges that fit worst go first, so that their faults are not blamed on neighbours.
        for index in np.argsort(-network.misfit, kind="stable").tolist():
            found += GaugeCheck(network, index).run()
            bar.update()
    table = pd.DataFrame(found, columns=Finding._fields)
    table = table.astype({"start": int, "end": int, "readings": int, "mm": float, "by": float})
    table = table.sort_values(["mm", "id", "start"], ascending=[False, True, True])
    table = table.assign(**{edge: record.times[table[edge]] for edge in ("start", "end")})
    table.attrs = of_gauges(gauges) | {"method": "check_gauges"}
    return table.reset_index(drop=True)
