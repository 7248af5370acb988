"""The quantiles and exceedance probabilities that can be requested with an estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....compute.arrays import Floats, chunks
from ....compute.distributions import Family
from ...inputs import Numbers
from ...messages import RainError, check_numbers

# This many estimates are converted at once, which bounds the temporary arrays.
CHUNK_VALUES = 100_000


def checked_levels(quantiles: Numbers | None) -> list[float]:
    levels = check_numbers("quantiles", quantiles)
    if wrong := [level for level in levels if not 0 < level < 1]:
        raise RainError(
            f"quantiles={wrong[0]:g} cannot be used.",
            "Give probabilities between 0 and 1, such as [0.05, 0.95].",
        )
    return levels


@dataclass(frozen=True)
class Probabilities:
    """The requested quantile ``levels`` and exceedance ``depths``.

    In the methods, ``fields`` is rain and variance, stacked, as a numpy or a dask array.
    """

    family: Family | None
    levels: list[float]
    depths: list[float]

    @classmethod
    def asked(
        cls, family: Family | None, quantiles: Numbers | None, above: Numbers | None
    ) -> "Probabilities":
        levels, depths = checked_levels(quantiles), check_numbers("above", above)
        if family is None and (levels or depths):
            raise RainError(
                "This method has no error variance, and so no quantiles or probabilities.",
                "Use rw.RainKriging() or rw.Kriging().",
                widget_remedy="Choose the “Method” Kriging or Rain kriging.",
            )
        return cls(family, levels, depths)

    def __len__(self) -> int:
        return len(self.levels) + len(self.depths)

    def variables(self, fields: Any, dims: tuple[str, ...]) -> dict[str, Any]:
        """The variables of a Dataset, with their coordinates."""
        if not self:
            return {}
        if isinstance(fields, np.ndarray):
            found = self._of(fields)
        else:
            layout = (len(self),), *fields.chunks[1:]
            found = fields.map_blocks(self._of, chunks=layout, meta=np.empty((0,) * fields.ndim))
        variables: dict[str, Any] = {}
        if count := len(self.levels):
            about = {"units": "mm", "long_name": "quantile of the rain"}
            variables["quantiles"] = ("quantile", *dims), found[:count], about
            variables["quantile"] = "quantile", self.levels
        if self.depths:
            about = {"units": "1", "long_name": "chance of more rain than the depth"}
            variables["probability"] = ("above", *dims), found[count:], about
            variables["above"] = "above", self.depths, {"units": "mm"}
        return variables

    def columns(self, fields: Floats) -> dict[str, Floats]:
        """The columns of a table."""
        names = [f"quantile_{level:g}" for level in self.levels]
        names += [f"probability_above_{depth:g}" for depth in self.depths]
        return dict(zip(names, self._of(fields), strict=True))

    def _of(self, fields: Floats) -> Floats:
        flat = fields.reshape(2, -1)
        found = np.empty((len(self), flat.shape[1]))
        for part in chunks(flat.shape[1], CHUNK_VALUES) if self else ():
            assert self.family is not None
            rain = self.family(*flat[:, part])
            found[:, part] = [*map(rain.quantile, self.levels), *map(rain.above, self.depths)]
        return found.reshape(len(self), *fields.shape[1:])
