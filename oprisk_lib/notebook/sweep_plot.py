"""Two views of a severity sweep: one plot of ratios, and the paper's grid of panels."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib import ticker
from matplotlib.lines import Line2D

from .._model import Category
from . import plots
from .severity_sweep import Sweep

__all__ = ["grid", "ratios"]

_Curve = tuple[Callable[[Category], float], str, str]  # formula, colour, name in the legend
_Rows = Sequence[tuple[str, Sequence[_Curve]]]  # a statistic such as "var_Q", and its formulas
_AXES = {
    "Gamma": ("shape α", "β = 2, 3, 4"),
    "Lognormal": ("median $e^\\mu$", "$e^{\\sigma^2/2}$ = 2, 3, 4"),
    "GPD": ("scale σ", "k = 0.1, 0.15, 0.2"),
    "Weibull": ("scale a", "b = 0.7, 0.4, 0.25"),
    "Burr": ("scale α", "c = 5, 2; k = 2, 1.5"),
}
_ROWS = {
    "mean_R": "mean of R",
    "var_R": "variance of R",
    "mean_Q": "mean of Q",
    "var_Q": "variance of Q",
}


def ratios(sweep: Sweep, rows: _Rows, cap: bool = False) -> Any:
    """Divide the simulation by each formula, at every severity. A right formula lies along 1.

    With ``cap``, the sizes are capped as they are in :meth:`Sweep.check`.
    """
    fig, ax = plots.panels(height=3.3, narrow=True)
    for statistic, curves in rows:
        for formula, color, name in curves:
            ratio = sweep.estimate(statistic, cap).value / sweep.evaluate(formula, cap)
            ax.plot(ratio, "o", ms=2.6, color=color, label=name)
    ax.axhline(1, color=plots.EXACT, lw=0.8, zorder=0)
    families = sweep.points.groupby("family", sort=False).groups
    for members in list(families.values())[1::2]:
        ax.axvspan(members[0] - 0.5, members[-1] + 0.5, color="#f1f3f5", zorder=-1)
    ax.set_xticks([(x[0] + x[-1]) / 2 for x in families.values()], list(families))
    ax.tick_params(axis="x", length=0)
    ax.set(xlim=(-1, len(sweep.points)), ylabel="simulated ÷ formula")
    ax.set_xlabel(f"the {len(sweep.points)} severities, by family")
    fig.legend(loc="outside upper center", ncols=2, markerscale=2, handletextpad=0)
    return fig


def grid(sweep: Sweep, rows: _Rows) -> Any:
    """Draw simulated dots under each row's formulas, with a column for each family."""
    fig, axes = plots.panels(len(rows), 5, 0.9 + 1.4 * len(rows), sharex="col", squeeze=False)
    legend: dict[str, Any] = {}
    for row, (statistic, curves) in zip(axes, rows, strict=True):
        dot: Mapping[str, Any] = {
            "marker": "o",
            "ls": "",
            "ms": 3.2,
            "color": plots.SMALL if statistic.endswith("R") else plots.LARGE,
        }
        legend[f"simulated {statistic[-1]}"] = Line2D([], [], **dot)
        simulated = sweep.estimate(statistic).value
        theories = [sweep.evaluate(formula) for formula, *_ in curves]
        for ax, family in zip(row, _AXES, strict=True):
            members = sweep.points[sweep.points.family == family]
            for _, curve in members.groupby("curve"):
                ax.plot(curve.x, simulated[curve.index], **dot)
                for theory, (_, color, name) in zip(theories, curves, strict=True):
                    style = "--" if color == plots.PAPER else "-"
                    (legend[name],) = ax.plot(curve.x, theory[curve.index], style, c=color, lw=0.8)
            ax.set_yscale("log" if family in ("Lognormal", "Weibull") else "linear")
            plots.compact(ax.yaxis)
            if ax.get_yscale() == "log":
                ax.yaxis.set_major_locator(ticker.LogLocator(numticks=5))
            else:
                ax.set_ylim(bottom=0)
                ax.yaxis.set_major_locator(ticker.MaxNLocator(3, steps=[1, 2, 5, 10]))
        row[0].set_ylabel(_ROWS[statistic])
    for top, bottom, (family, (axis, curves_are)) in zip(
        axes[0], axes[-1], _AXES.items(), strict=True
    ):
        top.set_title(f"$\\bf{{{family}}}$\n{curves_are}", fontsize=8, loc="center")
        bottom.set_xlabel(axis)
    fig.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend))
    return fig
