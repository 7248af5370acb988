"""Figures, live figures and self-checks for notebooks."""

import math
from collections.abc import Callable
from typing import Any

import ipywidgets as ipw
import plotly.graph_objects as go

from ...analysis.messages import RainError
from . import controls
from .panel import Panel
from .plotly_host import Plot

MOST_IN_DROPDOWN = 12  # more choices than this are quicker to go through with a slider


class Figures(Panel):
    """Figures side by side, wrapping where the page is narrow."""

    def __init__(self) -> None:
        super().__init__()
        self.row = controls.row().add_class("rw-figures")
        self.children = [self.bridge, self.message, self.row]

    def worded(self, message: str) -> str:
        return message  # the reader wrote the code, so a remedy may name arguments

    def draw(self, figures: Any) -> None:
        figures = [figures] if isinstance(figures, go.Figure) else list(figures)
        if not all(isinstance(figure, go.Figure) for figure in figures):
            raise RainError(
                "rw.show and rw.interact take only plotly figures.", "Make them with rw.plot."
            )
        if len(figures) != len(self.row.children):
            old = self.row.children
            self.row.children = [Plot(figure.layout.height or 360) for figure in figures]
            controls.set_class(self.row, "rw-pairs", len(figures) == 4)
            controls.close_all(*old)
        for host, figure in zip(self.row.children, figures, strict=True):
            host.draw(figure, figure.layout.title.text)


def show(*figures: go.Figure) -> Figures:
    """Show plotly figures side by side, in the notebook's theme. A saved notebook keeps them."""
    shown = Figures()
    shown.draw(figures)
    shown.still_note = ""  # there are no controls, so the still picture lacks nothing
    return shown


def interact(function: Callable[..., Any], **settings: tuple[str, Any]) -> Figures:
    """Figures that follow controls. ``function`` returns a figure or several.

    Each keyword is an argument of ``function``, given as ``(label, choices)``. The choices are a
    list, or ``(low, high, step, start)`` for a slider.
    """
    shown, inputs = Figures(), {}
    for name, (label, choices) in settings.items():
        hint = f"{label}: the figures follow at once"
        if isinstance(choices, tuple):
            low, high, step, start = choices
            whole = all(isinstance(number, int) for number in choices)
            kind = ipw.IntSlider if whole else ipw.FloatSlider
            inputs[name] = kind(
                start, min=low, max=high, step=step, description=label, tooltip=hint
            )
        elif len(choices) > MOST_IN_DROPDOWN:
            inputs[name] = ipw.SelectionSlider(
                options=list(choices), description=label, tooltip=hint
            )
        else:
            inputs[name] = controls.dropdown(
                label, hint, {str(choice): choice for choice in choices}
            )

    def redraw(_: object = None) -> None:
        shown.draw(function(**{name: control.value for name, control in inputs.items()}))

    shown.children = (
        controls.grid(*(shown.watch(control, redraw) for control in inputs.values())),
        *shown.children,
    )
    shown.explain()
    shown.guarded(redraw)()
    return shown


def check_answer(answer: float | None, expected: float, *, tolerance: float = 0.05) -> None:
    """Say whether an exercise's answer is within a relative ``tolerance``, without giving it away.

    >>> check_answer(98, 100)
    Right.
    >>> check_answer(50, 100)
    Not yet: 50 is too low.
    """
    if answer is None:
        print("Put your number in place of None, and run the cell again.")
    elif math.isclose(answer, expected, rel_tol=tolerance, abs_tol=1e-9):
        print("Right.")
    else:
        print(f"Not yet: {answer:g} is too {'low' if answer < expected else 'high'}.")
