"""``oprisk report`` from a notebook: the same options, the same numbers and the same files."""

import ast
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._base.assets import DATA
from .._fitting import Fit
from .._report import BREACHES, Money, Options, Study, next_steps, overall, write

__all__ = ["BIRD_STRIKES", "BREACHES", "Report", "make"]

BIRD_STRIKES = DATA / "bird_strikes.csv"
_NUMBERS = ("level", "window", "seed")


class Report(NamedTuple):
    """What the report found.

    Amounts, such as the ``worst`` total on record, are as typed in the file. ``money(x)`` writes
    one in its true unit, which is ``money.scale`` times ``money.currency``.
    """

    fit: Fit
    money: Money
    worst: float
    verdict: str
    advice: str
    warnings: pd.Series


def make(file: Any, export: Any = "", **options: Any) -> Report:
    """Study a loss file, and write the report and its tables to the folder ``export``, if given.

    The options are the command's, with ``_`` for ``-``, and a blank one takes its default. One
    that can be repeated takes a list, or text such as ``'["Line", "Type"]'``.
    """
    given = {k: v for k, v in options.items() if not (v is None or isinstance(v, str) and not v)}
    for name, value in given.items():
        if name in ("category", "max_loss", "tail_from", "ignore"):
            given[name] = _repeated(value)
        elif name not in _NUMBERS and not isinstance(value, bool | pd.DataFrame | pd.Series):
            given[name] = str(value)  # papermill reads 2010 as a number
    asked = Options(file if isinstance(file, pd.DataFrame) else str(file), **given)
    study = write(asked, Path(str(export)).expanduser()) if export else Study(asked)
    # In a notebook, --max-loss is max_loss.
    advice = re.sub("--([a-z-]+)", lambda x: x[1].replace("-", "_"), " ".join(next_steps(study)))
    said = overall(study)[1], advice, study.warnings["warning"]
    return Report(study.fit, study.money, study.record.max(), *said)


def _repeated(value: Any) -> list[str]:
    if isinstance(value, str) and value.startswith("["):
        with suppress(ValueError, SyntaxError):  # a column may be called [Type]
            value = ast.literal_eval(value)
    values = value if isinstance(value, list | tuple) else [value]
    return [str(x).removesuffix(".0") if isinstance(x, float) else str(x) for x in values]
