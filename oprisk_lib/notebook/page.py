"""What a cell hands to the page: numbers for the prose, tables, equations and figures."""

import ast
import base64
import html
import math
import os
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

import nbformat
import pandas as pd
import sympy as sp
from IPython.core.pylabtools import print_figure
from IPython.display import Math, display

from .._base.text import number
from . import _latex
from ._latex import BREAK

__all__ = [
    "BREAK",
    "Table",
    "equation",
    "equations",
    "figure",
    "image",
    "number",
    "quote",
    "results",
    "tidy",
]

_PLAIN = "mathjax_ignore tex2jax_ignore"  # classes for text that must never be read as maths


def _text(value: Any, style: int | str) -> str:
    if not isinstance(value, Real) or isinstance(value, bool):
        return "–" if value is None else str(value)
    if isinstance(style, str) and math.isfinite(value):
        text = format(value, style)
        return (text if text.strip("+-0.,%") else text.lstrip("+-")).replace("-", "−")
    if isinstance(value, Integral):
        return f"{value:,}"
    return number(float(value), style if isinstance(style, int) else 3)


def quote(**values: Any) -> None:
    """Hand values to ``{glue:text}`` in the prose, and keep them whole for :func:`results`.

    A float gets three significant digits. To word it otherwise, give it in a pair with a format
    such as ``".1%"``, a number of digits, or a function that returns text.
    """
    from myst_nb.ext.glue import GLUE_PREFIX

    for name, given in values.items():
        value, style = given if isinstance(given, tuple) else (given, 3)
        text = style(value) if callable(style) else _text(value, style)
        # The number goes in the metadata, since its last digits differ between processors.
        whole = repr(float(value)) if isinstance(value, Real) else None
        metadata = {"scrapbook": {"name": name, "mime_prefix": GLUE_PREFIX}, "number": whole}
        display({f"{GLUE_PREFIX}text/plain": repr(text)}, raw=True, metadata=metadata)


def results(notebook: str | os.PathLike[str]) -> dict[str, float | str]:
    """All that an executed notebook quotes, by name: numbers at full precision, and words."""
    found: dict[str, float | str] = {}
    for cell in nbformat.read(notebook, 4).cells:
        for output in cell.get("outputs", []):
            if "number" in (metadata := output.get("metadata", {})):
                (text,) = output.data.values()
                whole = metadata["number"]
                name = metadata["scrapbook"]["name"]
                found[name] = ast.literal_eval(text) if whole is None else float(whole)
    return found


def figure(name: str, fig: Any) -> None:
    """Show a figure, and hand it to ``{glue:figure}``."""
    import matplotlib.pyplot as plt
    from myst_nb import glue

    glue(name, fig)
    plt.close(fig)


def image(fig: Any, alt: str) -> str:
    """A figure as an HTML tag, to stand in for one that a script draws."""
    import matplotlib.pyplot as plt

    plt.close(fig)
    data = base64.b64encode(print_figure(fig)).decode()
    return f'<img src="data:image/png;base64,{data}" alt="{html.escape(alt)}">'


def tidy(derived: Any, form: Callable[[], Any], where: Mapping[Any, Any] | None = None) -> str:
    """Assert that ``form()`` equals a derived expression, and return it as LaTeX, as written.

    sympy sorts terms and factors, so the form comes in a function, which is read in its own order::

        tidy(var_Q, lambda: lam * T * S2 + BREAK * mu**2 * g(T, tau), where={lam: ..., g: ...})

    ``where`` spells out abbreviations: an expression for a symbol, a ``sympy.Lambda`` for a
    function. The factor ``BREAK`` starts a new line, so that a long equation fits a phone. It goes
    at the start of a term or between two factors, outside any bracket or fraction.
    """
    in_full = sp.sympify(form()).subs(BREAK, 1).subs(where or {})
    if sp.simplify(in_full - derived) != 0:
        raise AssertionError(f"{in_full} is not the derived expression, {derived}")
    return _latex.as_written(form)


def equation(left: str, expression: Any) -> Math:
    """Typeset ``left = expression``, for a sympy expression or the result of :func:`tidy`."""
    return equations({left: expression})


def equations(sides: Mapping[str, Any]) -> Math:
    """Typeset several equations, one under another."""
    lines = r" \\[4pt] ".join(
        f"{left} &= {right if isinstance(right, str) else _latex.plain(right)}"
        for left, right in sides.items()
    )
    return Math(rf"\begin{{aligned}} {lines} \end{{aligned}}")


class Table:
    """A DataFrame, rounded and escaped for the page.

    ``formats`` maps a column to a format such as ``".1%"``, or to its significant digits.
    ``numeric`` aligns columns of text as it does numbers.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        formats: Mapping[Any, int | str] | None = None,
        digits: int | str = 4,
        index: bool = True,
        numeric: bool = False,
    ) -> None:
        styles = [(formats or {}).get(name, digits) for name in frame.columns]
        self._header = [*map(str, frame.columns)]
        self._rows = [[*map(_text, row, styles)] for row in frame.itertuples(index=False)]
        self._numeric = [numeric or any(isinstance(x, Real) for x in c) for _, c in frame.items()]
        if index:
            self._header.insert(0, str(frame.index.name or ""))
            self._numeric.insert(0, False)
            for key, row in zip(frame.index, self._rows, strict=True):
                row.insert(0, str(key))

    def __repr__(self) -> str:
        return "\n".join(" | ".join(row) for row in [self._header, *self._rows])

    def _repr_html_(self) -> str:
        def cell(tag: str, text: str, numeric: bool) -> str:
            short = ' style="white-space: nowrap"' if tag == "td" and len(text) < 15 else ""
            attributes = 'class="number"' if numeric else f'class="text"{short}'
            return f"<{tag} {attributes}>{html.escape(text)}</{tag}>"

        def line(tag: str, row: list[str]) -> str:
            parts = (cell(tag, *pair) for pair in zip(row, self._numeric, strict=True))
            return f"<tr>{''.join(parts)}</tr>\n"

        body = "".join(line("td", row) for row in self._rows)
        return (
            f'<div class="results {_PLAIN}"><table>\n'
            f"<thead>{line('th', self._header)}</thead><tbody>\n{body}</tbody></table></div>"
        )
