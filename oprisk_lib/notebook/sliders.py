"""A figure that the reader can move: sympy formulas against the window, with sliders.

The formulas become JavaScript, which ``book/_static/sliders.js`` draws. Where that script does not
run, as in print or in Jupyter, a picture of the sliders' starting point shows instead.
"""

import html
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from IPython.display import HTML
from myst_nb import glue
from sympy.codegen.cfunctions import expm1

from . import page, plots

__all__ = ["Chart", "Slider", "duration", "show"]

duration = sp.Function("duration")  # in a sentence: a number of years, as days, months or years
_Words = Sequence[Any]  # a sentence: pieces of text, and sympy expressions between them


class Slider(NamedTuple):
    """A slider that sets ``symbol`` to ``start`` or to one of ``stops``, and says so in words."""

    label: str
    symbol: sp.Symbol
    start: float
    stops: Sequence[float]
    words: _Words


class Chart(NamedTuple):
    """Curves against ``window``, each a name with its formula and colour. ``ticks`` span y.

    They are multiplied by a round factor wherever the sliders take a curve higher. With
    ``lags``, the symbol ``window`` is instead a lag of up to so many years either way, and the area
    under the last curve is shaded.
    """

    title: str
    window: sp.Symbol
    curves: Mapping[str, tuple[Any, str]]
    ticks: Sequence[float]
    lags: float = 0


def show(name: str, chart: Chart, sliders: Sequence[Slider], words: _Words, caption: str) -> None:
    """Show the figure with ``words`` under it, and hand it to ``{glue:any}`` on other pages."""
    names = ", ".join(x.name for x in [chart.window, *(slider.symbol for slider in sliders)])

    def source(part: Any) -> str:
        if isinstance(part, str):
            return json.dumps(part)
        # exp(x) − 1 loses its digits in a short window, and expm1(x) does not.
        part = part.replace(
            lambda x: x.is_Add and isinstance(x + 1, sp.exp), lambda x: expm1((x + 1).exp)
        )
        known = {"expm1": "Math.expm1", "duration": "duration"}
        return sp.jscode(part, user_functions=known)

    def function(parts: _Words) -> str:
        return f"({{{names}}}, duration) => [{', '.join(map(source, parts))}]"

    settings = {
        "title": chart.title,
        "window": chart.window.name,
        "horizons": plots.HORIZONS,
        "lags": chart.lags,
        "ticks": list(chart.ticks),
        "colors": {label: color for label, (_, color) in chart.curves.items()},
        "sliders": [
            {"label": x.label, "name": x.symbol.name, "start": x.start, "stops": [*x.stops]}
            for x in sliders
        ],
    }
    script = (
        f"document.currentScript.parentElement.model = {{...{json.dumps(settings)},\n"
        f"curves: {function([formula for formula, _ in chart.curves.values()])},\n"
        f"labels: [{', '.join(function(x.words) for x in sliders)}],\n"
        f"words: {function(words)}}};"
    )
    picture = page.image(_still(chart, sliders), alt=caption.partition(". ")[0])
    message, stop, rest = html.escape(caption).partition(". ")
    markup = (
        f'<figure class="sliders"><script>{script}</script>{picture}'
        f"<figcaption><p><strong>{message}{stop}</strong>{rest}</p></figcaption></figure>"
    )
    glue(name, HTML(markup))


def _still(chart: Chart, sliders: Sequence[Slider]) -> Any:
    x = np.geomspace(min(plots.HORIZONS.values()), max(plots.HORIZONS.values()), 120)
    if chart.lags:
        x = np.linspace(-chart.lags, chart.lags, 801)
    start = {slider.symbol: slider.start for slider in sliders}
    fig, ax = plots.panels()
    for label, (formula, color) in chart.curves.items():
        curve = sp.lambdify(chart.window, formula.subs(start), "numpy")
        y = np.broadcast_to(curve(x), x.shape)
        ax.plot(x, y, color=color, label=label)
        if not chart.lags:
            ax.plot(1, curve(1.0), "o", color=color)
    if chart.lags:
        ax.fill_between(x, y, color=color, alpha=0.4, lw=0)
        ax.set_xlabel("lag in years")
    else:
        plots.horizon_axis(ax)
    ax.set(title=chart.title, yticks=chart.ticks, ylim=(chart.ticks[0], chart.ticks[-1]))
    ax.legend(loc="upper left")
    return fig
