"""The account of the rain that a sum or a writer leaves out of its result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...compute.arrays import Bools, Floats
from ..messages import listing, warn

# A loss is material from this share of all the rain, which is about a gauge's own error; or from
# this share of one series, which the sum over a large network would hide.
MATERIAL_SHARE = 0.05
MATERIAL_SHARE_OF_ONE = 0.5
LEAST_LOSS = 0.05  # mm; half of what a gauge resolves


class RainBalance(NamedTuple):
    """For each gauge or catchment, the mm that a sum or a writer was given, and the mm it lost."""

    names: Sequence[str]
    went_in: Floats
    left_out: Floats
    # False for a series with no value left. That loss is plain to see, so it counts only overall.
    has_result: Bools | bool = True

    @property
    def any_loss(self) -> bool:
        return bool(self.left_out.sum() >= LEAST_LOSS)

    @property
    def material(self) -> bool:
        overall = self.left_out.sum() >= MATERIAL_SHARE * self.went_in.sum()
        return self.any_loss and bool(overall or self._lost_half.any())

    @property
    def _lost_half(self) -> Bools:
        least = np.maximum(MATERIAL_SHARE_OF_ONE * self.went_in, LEAST_LOSS)
        return np.asarray((self.left_out >= least) & self.has_result)

    def __str__(self) -> str:
        """The loss in words.

        >>> print(RainBalance(["A", "B"], np.array([80.0, 20.0]), np.array([0.0, 15.0])))
        15.0 of 100.0 mm (15 %, over all series), including half or more of the rain of 'B'
        """
        lost, whole = self.left_out.sum(), self.went_in.sum()
        share = f"{100 * lost / whole:.{0 if lost >= 0.1 * whole else 1}f} %"
        if len(self.names) == 1:
            return f"{lost:,.1f} of {whole:,.1f} mm ({share})"
        text = f"{lost:,.1f} of {whole:,.1f} mm ({share}, over all series)"
        worst = np.asarray(self.names, object)[self._lost_half]
        if len(worst) and lost < MATERIAL_SHARE_OF_ONE * whole:
            text += f", including half or more of the rain of {listing(sorted(worst), 3)}"
        return text

    def warn_if_material(self, cause: str, remedy: str, **parts: Any) -> None:
        """Warn of a material loss. The amount follows ``cause``, such as "The sums leave out"."""
        if self.material:
            warn(f"{cause} {self}.", remedy, **parts)
