"""The time bar: a chart of the gauges' mean rain, on which a step or a period is chosen."""

from collections.abc import Callable
from typing import Any

import ipywidgets as ipw
import numpy as np
import traitlets

from ...analysis.data.gauges import clock_of, network_rain
from ...analysis.data.time.instants import to_wall
from ...analysis.messages import step_label
from ...compute.arrays import Floats, Ints
from ...plot.style import BLUE, ORANGE, number
from ...plot.svg import shapes
from .. import markup
from ..session import period_picker
from ..session.history import PLAYING
from ..session.jobs import Job
from ..session.results import MAPPING
from ..view import Data, View
from . import controls, stills
from .front_end import FrontEnd, script

MOST_LISTED = 200  # named events; among more, typing a name is quicker than a dropdown


class Strip(FrontEnd):
    """The chart itself. The browser handles zooming, and reports which bars were chosen."""

    _esm = script("strip.js")
    # Doubles: all the bars' starts in ms, then their ends, and then their rain in mm.
    bars = traitlets.Bytes().tag(sync=True)
    about = traitlets.Dict().tag(sync=True)  # the title, a sum's length, undated names
    chosen = traitlets.List([0, 0]).tag(sync=True)
    frame = traitlets.Int().tag(sync=True)  # incremented when “Play” may take its next step
    focus = traitlets.Int().tag(sync=True)  # incremented to zoom in on the chosen bars

    def __init__(self, receive: Callable[[dict[str, Any]], None]) -> None:
        super().__init__()
        self.on_msg(lambda _, message, buffers: receive(message))

    def still(self, width: float) -> str:
        start, end, rain = np.frombuffer(self.bars).reshape(3, -1)
        left, right = ((at - start[0]) / (end[-1] - start[0]) * width for at in (start, end))
        columns, tops = ((left + right) / 2).astype(int), np.zeros(int(width) + 1)
        np.maximum.at(tops, columns, np.nan_to_num(rain))
        x, (first, last) = np.flatnonzero(tops) + 0.5, self.chosen
        # Each bar is a line up from the base, followed by a NaN that lifts the pen.
        base, heights = np.full_like(x, 44), 30 * tops[tops > 0] / (tops.max() or 1)
        y = np.array([base, base - heights, np.full_like(x, np.nan)])
        thick = max(0.8 * float(np.median(right - left)), 1.0)
        box = {"x": left[first] - 1, "width": right[last] - left[first] + 2, "y": 12, "height": 32}
        parts = [
            shapes.element("rect", **box, fill=ORANGE, opacity=0.5),
            shapes.path(x.repeat(3), y.T.ravel(), stroke=BLUE, stroke_width=thick),
            shapes.text(f"{self.about['title']}, up to {number(tops.max())} mm", 2, 10),
            shapes.text(self.about["ends"][0], 2, 56),
            shapes.text(self.about["ends"][1], width - 2, 56, "end"),
        ]
        return stills.image(shapes.picture(parts, width, 60), "The rain through the record")


class TimeBar(View):
    """The chart, with the controls that step, play, sum and jump through the record.

    While playing, the browser asks for the next step each time that ``strip.frame`` increases.
    """

    waits, plays = False, True

    def __init__(self, data: Data) -> None:
        super().__init__(data)
        self.strip = Strip(self.guarded(self._receive))
        self.playing = self._awaits_map = False
        self._played: object = None  # the steps that “Play” went to last
        self._play = self.button("Play", "Go through the record", self._toggle)
        hint = "A date, a month or a year; or two with 'to' between them, for their total"
        self._typed = self.watch(controls.textbox("When", hint), self._type)
        self._listed = self.watch(
            controls.dropdown("Event", "The event that is shown", {}),
            lambda row: self.show(row, row),
        )
        self._sums = self.watch(
            controls.dropdown("Sum by", "What one bar stands for; click it for its total", {}),
            self._sum,
        )
        self._storms = self.watch(
            controls.dropdown("", "Go to one of the largest storms, for its total", {}), self._jump
        )
        self._storms.layout.max_width = "170px"
        self._moving = [
            controls.sized(self._play, 52),
            controls.repeating(self.button("◂", "The bar before", lambda: self._move(-1))),
            controls.repeating(self.button("▸", "The next bar", lambda: self._move(1))),
        ]
        self._total = ipw.HTML()
        choosing = (
            self._typed.add_class("rw-when"),
            self._listed,
            self._sums,
            self._storms,
            self._total,
        )
        self.assemble(controls.row(*self._moving, *choosing), self.strip)
        self.jobs.listeners.append(self._let_play)
        self.when_closed.callback(self.jobs.listeners.remove, self._let_play)

    def show(self, first: int, last: int) -> None:
        """Choose a step, or a period, by its rows."""
        gauges = self.workspace.gauges
        period = period_picker.period_of(gauges, first, last)
        self.workspace.update(step=[gauges.times[first]], period=period)

    def set_visible(self, visible: bool) -> None:
        if not visible:
            self._stop()  # “Pause” is hidden too
        super().set_visible(visible)

    def offer(self) -> None:
        workspace, gauges = self.workspace, self.workspace.gauges
        if self.changed("offer", gauges, workspace.sums):
            rules = dict.fromkeys(
                [*period_picker.rules_for(gauges), *filter(None, [workspace.sums])]
            )
            sums = {period_picker.SUMS[rule][0].capitalize(): rule for rule in rules}
            controls.set_options(self._sums, {"No sums": ""} | sums, workspace.sums or "")
            controls.show_if(self._sums, rules)
        self._sums.value = workspace.sums or ""

    def refresh(self) -> None:
        workspace, gauges, results = self.workspace, self.workspace.gauges, self.workspace.results
        times, rows = gauges.times, results.rows()
        if workspace.gesture is PLAYING:
            self._played = gauges, workspace.sums, rows
        elif self._played != (gauges, workspace.sums, rows) or workspace.history.future:
            self._end_play()  # the user has gone to another time, or has pressed “Undo”
        if self.changed("bars", gauges, workspace.sums):
            self._first, self._last = period_picker.bars_of(gauges, workspace.sums)
            self._draw_bars()
        first = int(np.searchsorted(self._last, rows.start))
        self.strip.chosen = [first, int(np.searchsorted(self._last, rows.stop - 1))]
        self._total.value = self._total_of(rows) if workspace.period else ""
        listed = clock_of(gauges) is None and len(times) <= MOST_LISTED
        if listed:
            events = {step_label(time): row for row, time in enumerate(times)}
            total = {f"Total, {results.label()}": ""} if workspace.period else {}
            controls.set_options(self._listed, total | events, "" if total else rows.start)
        self._typed.value = results.label()
        self._typed.layout.width = f"{max(62 + 7 * len(self._typed.value), 230)}px"
        controls.show_if(self._listed, listed and len(times) > 1)
        controls.show_if(self._typed, not listed)
        for part in (self.strip, *self._moving):
            controls.show_if(part, len(times) > 1)
        self._play.description = "Pause" if self.playing else "Play"
        storms = workspace.cache.get(
            "storms", (gauges,), lambda: period_picker.largest_storms(gauges), "Finding storms"
        )
        if self.changed("storms", gauges):
            named = {}
            for start, end, depth in storms:
                dates = period_picker.label(gauges, times[start], times[end])
                named[f"{number(depth)} mm: {dates}"] = start, end
            controls.set_options(self._storms, {"Largest storms…": ""} | named, "")
            controls.show_if(self._storms, len(named) > 1)
        self._storms.value = ""

    def _total_of(self, rows: slice) -> str:
        rain = self._rain[rows]
        total = float(np.nansum(rain)) if np.isfinite(rain).any() else np.nan
        hint = "The sum over this period of the mean of the gauges that have a reading"
        return f"<b>{markup.text(f'Total {number(total)} mm', hint=hint)}</b>"

    def _draw_bars(self) -> None:
        gauges, sums = self.workspace.gauges, self.workspace.sums
        clock, times = clock_of(gauges), gauges.times
        if sums:
            unit = period_picker.SUMS[sums][0]
        else:
            unit = str(clock).removeprefix("1 ") if clock else "event"
        about: dict[str, Any] = {"title": f"Mean of the gauges per {unit}", "names": None}
        about["ends"] = [step_label(times[0]), step_label(times[-1])]
        if clock := period_picker.timeline(gauges):
            edges = clock.start[self._first], clock.end[self._last]
            start, end = (to_wall(at, clock.label_zone) / 1000 for at in edges)
            about["length"] = period_picker.SUMS[sums][1] / 1000 if sums else None
            about["byEnd"] = not (sums or clock.starts)
        else:
            start, end = np.add.outer([0.0, 1.0], self._first)
            about["names"] = [step_label(time) for time in times]
        with self.strip.hold_sync():
            self._rain = network_rain(gauges)
            rain = _summed(self._rain, self._first)
            self.strip.bars, self.strip.about = np.array([start, end, rain]).tobytes(), about

    def _receive(self, message: dict[str, Any]) -> None:
        if message["kind"] == "choose":
            first, last = np.clip(message["bars"], 0, len(self._first) - 1)
            self._stop()
            self.show(self._first[first], self._last[last])
        elif message["kind"] == "play":
            self._toggle()
        elif message["kind"] == "pause":
            self._stop()
        elif self.playing and message["frame"] == self.strip.frame:
            self._play_on()

    def _move(self, by: int) -> bool:
        """Go to the next or the previous bar, and return whether there is one."""
        first, last = self.strip.chosen
        bar = (last if by > 0 else first) + by
        if exists := 0 <= bar < len(self._first):
            self.show(self._first[bar], self._last[bar])
        return exists

    def _toggle(self) -> None:
        if self.playing:
            self._stop()
            return
        self.playing = True
        if self.strip.chosen[1] == len(self._first) - 1:
            self.strip.chosen = [-1, -1]  # from the start again
        self._play_on()

    def _play_on(self) -> None:
        with self.workspace.during(PLAYING):
            self._awaits_map = self._move(1)
        if self._awaits_map:
            self._let_play()
        else:
            self._stop()

    def _let_play(self, _: Job | None = None) -> None:
        """Let the browser ask for the next step, once the map of this one is ready."""
        if self._awaits_map and all(job.task != MAPPING for job in self.jobs.overdue):
            self._awaits_map = False
            self.strip.frame += 1

    def _stop(self) -> None:
        if self.playing:
            self._end_play()
            self.workspace.update()  # the other views catch up

    def _end_play(self) -> None:
        if self.playing:
            self.playing = self._awaits_map = False
            self.workspace.history.end_gesture()

    def _sum(self, rule: str) -> None:
        """Sum the bars by a rule, and show the sum that contains the current step."""
        workspace, times = self.workspace, self.workspace.gauges.times
        first, last = period_picker.bars_of(workspace.gauges, rule or None)
        bar = np.searchsorted(last, times.get_loc(workspace.step))
        period = period_picker.period_of(workspace.gauges, first[bar], last[bar])
        workspace.update(sums=rule or None, period=period)

    def _type(self, text: str) -> None:
        self._stop()
        self.show(*period_picker.typed_rows(self.workspace.gauges, text))

    def _jump(self, rows: tuple[int, int] | str) -> None:
        if not isinstance(rows, str):
            self._stop()
            self.show(*rows)
            self.strip.focus += 1


def _summed(rain: Floats, starts: Ints) -> Floats:
    """The rain of each bar. Gaps count as zero unless a whole bar is missing, as it is a guide."""
    known = np.logical_or.reduceat(~np.isnan(rain), starts)
    return np.where(known, np.add.reduceat(np.nan_to_num(rain), starts), np.nan)
