"""The book's one figure style. Importing this module applies it."""

from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
from cycler import cycler
from matplotlib import ticker

from .checks import Estimate

__all__ = [
    "EXACT",
    "HORIZONS",
    "LARGE",
    "MUTED",
    "PAPER",
    "SERIES",
    "SMALL",
    "compact",
    "dots",
    "horizon_axis",
    "label",
    "mosaic",
    "panels",
    "symmetric_limits",
]

_WIDTH = 7.6  # inches
_NARROW = 4.6
SMALL = "#16307a"  # R, losses in small windows: the paper's dark blue
LARGE = "#38a3dc"  # Q, losses in large windows: the paper's light blue
EXACT = "#1a1a1a"
PAPER = "#d1492e"  # a formula as the paper prints it
MUTED = "#777e87"
SERIES = [SMALL, LARGE, "#e69f00", "#009e73", "#cc79a7", "#7a5195", "#6b7280"]
HORIZONS = {"day": 1 / 365, "week": 7 / 365, "month": 1 / 12, "year": 1, "10 years": 10}

_STYLE: dict[Any, Any] = {
    "figure.dpi": 160,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.wspace": 0.04,
    "figure.constrained_layout.hspace": 0.04,
    "font.size": 9,
    "text.color": EXACT,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.linewidth": 0.7,
    "axes.prop_cycle": cycler(color=SERIES),
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}
plt.switch_backend(plt.get_backend())  # a notebook's backend sets its own style as it loads
plt.rcParams.update(_STYLE)


def panels(
    rows: int = 1, columns: int = 1, height: float = 2.9, *, narrow: bool = False, **options: Any
) -> tuple[Any, Any]:
    """A figure as wide as the text, or a ``narrow`` one whose labels a phone can show."""
    return plt.subplots(rows, columns, figsize=(_NARROW if narrow else _WIDTH, height), **options)


def mosaic(
    layout: str, height: float = 2.9, *, narrow: bool = False, **options: Any
) -> tuple[Any, Any]:
    return plt.subplot_mosaic(layout, figsize=(_NARROW if narrow else _WIDTH, height), **options)


def symmetric_limits(ax: Any) -> None:
    """Give both axes one range about zero, and draw the diagonal."""
    reach = max(map(abs, (*ax.get_xlim(), *ax.get_ylim())))
    ax.plot([-reach, reach], [-reach, reach], color=EXACT, lw=0.7, zorder=0)
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))


def label(ax: Any, x: float, y: float, text: str, color: str, dx: float = 4, dy: float = 0) -> None:
    """Name a curve beside one of its points. The offsets are in points."""
    ax.annotate(
        text,
        (x, y),
        (dx, dy),
        textcoords="offset points",
        color=color,
        fontsize=8.5,
        ha="left" if dx > 0 else "right" if dx < 0 else "center",
        va="center",
    )


def dots(ax: Any, x: Any, estimate: Estimate, color: str, **options: Any) -> None:
    """Simulated values, with bars of two standard errors."""
    ax.errorbar(x, estimate.value, 2 * estimate.error, fmt="o", color=color, lw=0.9, **options)


def horizon_axis(ax: Any, names: Iterable[str] = HORIZONS) -> None:
    """A logarithmic axis of window lengths, named in words."""
    ax.set(xscale="log", xlabel="window T")
    lengths = HORIZONS | {"quarter": 1 / 4}
    ax.xaxis.set_major_locator(ticker.FixedLocator([lengths[name] for name in names]))
    ax.xaxis.set_major_formatter(ticker.FixedFormatter(list(names)))
    ax.xaxis.set_minor_locator(ticker.NullLocator())


class _LogTicks(ticker.LogLocator):
    """Powers of ten, with more ticks between them where the axis is short."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        span = vmax / vmin if vmin > 0 else 1e9
        self.set_params(subs=(1, 2, 5) if span < 10 else (1, 3) if span < 60 else (1,))
        return super().tick_values(vmin, vmax)


def compact(axis: Any) -> None:
    """Write ticks as 0.5, 20, 3k, 4M or 5bn."""

    def short(x: float, _: Any) -> str:
        units = [(1e12, "tn"), (1e9, "bn"), (1e6, "M"), (1e3, "k")]
        size, suffix = next((unit for unit in units if abs(x) >= unit[0]), (1, ""))
        return f"{x / size:.4g}{suffix}".replace("-", "−")

    if axis.get_scale() == "log":
        axis.set_major_locator(_LogTicks())
    axis.set_major_formatter(ticker.FuncFormatter(short))
    axis.set_minor_formatter(ticker.NullFormatter())
