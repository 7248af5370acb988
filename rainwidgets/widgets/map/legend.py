"""The colour bars under the map."""

from collections.abc import Sequence
from html import escape

import ipywidgets as ipw

from ...plot.style import colour_ticks
from ...plot.svg import shapes
from ..ui import stills

Bar = tuple[str, tuple[str, ...], float, float]  # a title, colours and limits
SHIFTS = {"start": 0, "middle": 50, "end": 100}  # of a tick's label, in % of its width


class Legend(ipw.HTML):
    """Colour bars side by side, as HTML on screen and as SVG in pictures."""

    bars: Sequence[Bar] = ()

    def show(self, bars: Sequence[Bar], when: str = "") -> None:
        """``when`` is the time that the colours are of. A picture has it in its heading instead."""
        self.bars, dated = bars, list(bars)
        if bars and when:
            dated[0] = f"{bars[0][0]}, {when}", *bars[0][1:]
        self.value = f'<div class="rw-legend">{"".join(_bar(*bar) for bar in dated)}</div>'

    def still(self, width: float) -> str:
        return stills.image(shapes.picture(self.parts(width), width, 42), "The map's colour scale")

    def parts(self, width: float, top: float = 0) -> list[str]:
        each = width / max(len(self.bars), 1)
        return [
            shapes.colour_key(*bar, at * each + 4, top, each - 12)
            for at, bar in enumerate(self.bars)
        ]


def _bar(title: str, colours: tuple[str, ...], low: float, high: float) -> str:
    ticks = ""
    for label, share, anchor in colour_ticks(low, high):
        place = f"left:{100 * share:.1f}%;transform:translateX(-{SHIFTS[anchor]}%)"
        ticks += f'<span style="{place}">{label}</span>'
    gradient = f"background:linear-gradient(to right,{','.join(colours)})"
    bar = f'<div class="rw-bar" style="{gradient}"></div>'
    return f'<div>{escape(title)}{bar}<div class="rw-ticks">{ticks}</div></div>'
