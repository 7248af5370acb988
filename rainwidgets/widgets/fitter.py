"""The variogram fitter."""

import math
from typing import Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

from .. import plot
from ..analysis.data.gauges import Gauges
from ..analysis.interpolation.validation import CrossValidation
from ..analysis.variograms.fitting import fit_variogram, nearest_single_model
from ..analysis.variograms.variogram import Variogram
from ..compute.fitting import BLENDED
from ..compute.models import MODELS
from ..plot.style import number
from . import controls, markup, recipes
from .hosts import Plot
from .step_picker import StepPicker
from .view import View, Writer, table_file
from .workspace import Workspace

FITS = {
    "Automatic (likelihood)": "auto",
    "Weighted blend (WSVM)": "weighted",
    "This model (least squares)": "model",
}
CLOUD_PAIRS = 300  # each is an SVG element, and a redraw must keep up with a slider
LISTED_PAIRS = 30


class VariogramFitter(View):
    """The variogram cloud, its bins and a model, with scores that follow the controls.

    A fit follows the step and the selection until a slider is moved, which fixes the variogram.

    Parameters
    ----------
    data : Gauges or Workspace
    """

    def __init__(self, data: Gauges | Workspace) -> None:
        super().__init__(data)
        self._plot = Plot(290, self.guarded(self._pick_pair))
        self._steps = StepPicker(self)
        controls.show_if(self._steps, not isinstance(data, Workspace))  # otherwise a map has one
        self._how = self.watch(
            controls.dropdown("", "How the variogram is fitted", FITS), lambda _: self._fit()
        )
        self._overlay = self.watch(
            controls.checkbox("All models", "Overlay seven fitted models and their weighted blend"),
            self.redraw,
        )
        names = {name.replace("_", " ").capitalize(): name for name in MODELS}
        self._model = self.watch(
            controls.dropdown(
                "Model", "The shape of the curve; choosing one fits it to the bins", names
            ),
            self._fit_model,
        )
        self._sliders = {
            "nugget": self._slider(
                "Nugget, mm²",
                "The jump at distance zero: noise, and variation finer than the network",
            ),
            "psill": self._slider(
                "Part. sill, mm²",
                "How far the curve rises above the nugget; without a sill, by the last bin",
            ),
            "range": self._slider(
                "Range, km", "The a of the model's formula; for the power model, the exponent"
            ),
            "ratio": self._slider(
                "Axis ratio", "The shortest range over the longest; 1 is the same in all directions"
            ),
            "azimuth": self._slider(
                "Azimuth, °", "The direction of the longest range, clockwise from north"
            ),
        }
        bins = ipw.IntSlider(
            min=1, max=40, description="Bins", tooltip="The number of distance classes"
        )
        estimator = controls.dropdown(
            "Estimator",
            "Cressie's estimator resists outliers",
            {"Classical": "classical", "Cressie": "cressie"},
        )
        self._pairs = self.watch(
            controls.dropdown(
                "",
                "Show a pair on the map, as a click in the cloud does; the most unlike first",
                {},
            ),
            self._show_pair,
        )
        self._pairs.layout.max_width = "170px"
        self.footer.children += (self._pairs,)
        self._caption, self._scores, self._fits = ipw.HTML(), ipw.HTML(), ipw.HTML()
        nugget = controls.checkbox(
            "Fit nugget", "Let least-squares fits have a nugget; the Shimen paper does not"
        )
        self.assemble(
            self._steps,
            controls.row(
                self.button("Fit", "Fit the variogram by the method beside", self._fit),
                self._how,
                self.bind(nugget, "fit_nugget"),
                self._overlay,
            ),
            self._plot,
            controls.grid(
                self._model,
                *self._sliders.values(),
                self.bind(bins, "bins"),
                self.bind(estimator, "estimator"),
            ),
            self._scores,
            self._caption,  # its height varies, so it must not stand above a slider
            self._fits,
        )

    def refresh(self) -> None:
        workspace = self.workspace
        self._steps.refresh()
        if isinstance(workspace.variogram, str):
            self._how.value = (
                workspace.variogram if workspace.variogram in FITS.values() else "model"
            )
        try:
            empirical, kriging = workspace.empirical, workspace.kriging
            self._scores.value = markup.scores("Kriging", self._validation().scores)
        except ValueError:
            self.changed("plot")
            self._scores.value = self._fits.value = self._caption.value = ""
            self._plot.say("No variogram to show.")
            raise
        variogram = kriging.variogram_
        fits = kriging.variogram_.fits if workspace.variogram == "weighted" else None
        curves = {"model": variogram}
        if self._overlay.value:
            others = self._fit_all()
            curves, fits = curves | others, others["weighted blend"].fits
        if self.changed("plot", empirical, curves):
            self._plot.draw(
                plot.variogram(empirical, curves, cloud=CLOUD_PAIRS, title=""),
                (workspace.step, len(workspace.selected)),
            )
        self._set_sliders(variogram)
        self._list_pairs()
        self._caption.value = markup.text(self._describe(variogram), muted=True)
        controls.show_if(self._fits, fits is not None)
        if fits is not None:
            rows = {
                "√objective (mm²)": fits["objective"] ** 0.5,
                "Weight": fits["weight"].map(markup.percent),
            }
            short = {name: name if len(name) < 7 else f"{name[:5]}." for name in fits.index}
            self._fits.value = markup.table(
                pd.DataFrame(rows).T.rename(columns=short),
                {label: name for name, label in short.items()},
            )

    def code(self) -> str:
        workspace = self.workspace
        lines = [
            *recipes.selection(workspace),
            recipes.empirical(workspace),
            *recipes.kriging(workspace),
        ]
        if self._overlay.value:
            lines.append(
                "fits = rw.fit_variogram(empirical, 'weighted', "
                f"nugget={workspace.fit_nugget}).fits"
            )
        lines += [
            "validation = rw.cross_validate(method, step)",
            "rw.plot.variogram(empirical, method.variogram_)",
        ]
        return recipes.script(workspace, *dict.fromkeys(lines))

    def downloads(self) -> dict[str, tuple[str, Writer]]:
        return {
            "Bins (CSV)": table_file("variogram.csv", lambda: self.workspace.empirical.table),
            "Leave-one-out (CSV)": table_file("validation.csv", lambda: self._validation().table),
        }

    def _validation(self) -> CrossValidation:
        return self.workspace.results.validation(self.workspace.kriging)

    def _slider(self, label: str, hint: str) -> ipw.FloatSlider:
        slider = ipw.FloatSlider(description=label, tooltip=hint, readout_format=",.3r")
        return self.watch(slider, self._fix)

    def _fit(self) -> None:
        self.workspace.update(
            variogram=self._model.value if self._how.value == "model" else self._how.value
        )

    def _fit_model(self, model: str) -> None:
        self.workspace.update(variogram=model)

    def _fit_all(self) -> dict[str, Variogram]:
        key = empirical, nugget = self.workspace.empirical, self.workspace.fit_nugget
        models = {"weighted blend": "weighted"} | {name: name for name in BLENDED}

        def fit() -> dict[str, Variogram]:
            return {name: fit_variogram(empirical, models[name], nugget=nugget) for name in models}

        return self.workspace.cache.get("overlay", key, fit)

    def _fix(self, _: float) -> None:
        """Make the variogram the one that the controls show."""
        values = {name: slider.value for name, slider in self._sliders.items()}
        model, kind = self._model.value, MODELS[self._model.value]
        values["range"] = {
            "length": 1000 * values["range"],
            "exponent": values["range"],
            None: None,
        }[kind.parameter]
        shape = values | {"kappa": self._kappa if kind.most_kappa else 1.5}
        shape["psill"] /= self._rise(Variogram(model, **shape | {"psill": 1, "nugget": 0}))
        self.workspace.update(variogram=Variogram(model, **shape))

    def _rise(self, unit: Variogram) -> float:
        """What a unit of the partial sill's slider is: with no sill, the rise by the last bin."""
        return 1.0 if math.isfinite(unit.sill) else unit(self.workspace.empirical.edges[-1])

    def _set_sliders(self, variogram: Variogram) -> None:
        empirical = self.workspace.empirical
        last = empirical.edges[-1]
        single = nearest_single_model(variogram, last)
        kind, self._kappa = MODELS[single.model], single.kappa
        self._model.value = single.model
        rise = single.psill if math.isfinite(single.sill) else single(last) - single.nugget
        top = 2.5 * empirical.table["gamma"].max() or 1.0
        wanted = {  # the usual top of each slider, and its value
            "nugget": (top / 2, single.nugget),
            "psill": (top, rise),
            "range": (1.99, single.range)
            if kind.parameter == "exponent"
            else (last / 500, single.range / 1000),
            "ratio": (1.0, single.ratio),
            "azimuth": (180.0, single.azimuth),
        }
        # Limits hold still while a slider is dragged, and otherwise make room for the fit.
        steady = not self.changed("limits", empirical, single.model) and isinstance(
            self.workspace.variogram, Variogram
        )
        for name, (high, value) in wanted.items():
            slider = self._sliders[name]
            if steady and value <= slider.max + slider.step:
                high = slider.max
            high = high if value <= high else 1.5 * value
            step = max(10.0 ** math.floor(math.log10(high / 99)), 1e-7)
            low = step if name in ("range", "ratio") else 0.0
            high = round(math.ceil(high / step - 1e-6) * step, 7)
            controls.set_limits(slider, low, high, value, step)
        self._sliders["range"].description = (
            "Exponent" if kind.parameter == "exponent" else "Range, km"
        )
        self._sliders["range"].disabled = kind.parameter is None

    def _describe(self, variogram: Variogram) -> str:
        fixed = isinstance(self.workspace.variogram, Variogram)
        state = "Fixed by hand" if fixed else "Fitted"
        blend = " A blend: the controls show the nearest single model." * (
            variogram.model == "nested"
        )
        if math.isinf(variogram.sill):
            return f"{state}; it has no sill.{blend}"
        return (
            f"{state}: sill {number(variogram.sill)} mm², practical range "
            f"{number(variogram.practical_range / 1000)} km.{blend}"
        )

    def _list_pairs(self) -> None:
        empirical = self.workspace.empirical
        if self.changed("pairs", empirical):
            near = empirical.cloud[empirical.cloud["lag"] <= empirical.edges[-1]]
            unlike = near.iloc[
                np.argsort(-near["gamma"] / np.maximum(near["lag"], 1))[:LISTED_PAIRS]
            ]
            labels = {
                f"{first} and {second}": row
                for row, first, second in unlike[["first", "second"]].itertuples()
            }
            controls.set_options(self._pairs, {"Show a pair…": ""} | labels, "")

    def _pick_pair(self, click: dict[str, Any]) -> None:
        self._show_pair(click["data"])

    def _show_pair(self, row: object) -> None:
        cloud = self.workspace.empirical.cloud
        self.workspace.update(
            highlight=tuple(cloud.loc[row, ["first", "second"]]) if row in cloud.index else ()
        )
