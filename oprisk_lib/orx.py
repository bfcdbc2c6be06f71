"""The ORX consortium's banking losses for 2014 to 2019, from the paper's Tables 4 to 6."""

import pandas as pd

from ._base.assets import DATA

__all__ = ["annual_counts", "annual_losses", "summary", "tables"]

# Banking's part of all business types, from the last rows of Tables 4 and 5.
_BANKING_EVENTS = 0.73
_BANKING_LOSSES = 0.56


def tables() -> dict[str, pd.DataFrame]:
    """The raw tables: ``events`` and ``losses`` (€ million) by business line, and ``years``.

    In ``years`` losses are in € billion. ``losses_as_printed`` has the paper's 28.1 for 2016;
    ``losses`` has the 28.5 of the authors' spreadsheet, which is what gives their Table 2.

    Example:
        >>> len(op.orx.tables())
        3
    """
    names = ("events", "losses", "years")
    return {name: pd.read_csv(DATA / f"orx_{name}.csv", index_col=0) for name in names}


def _per_institution(what: str, factor: float) -> pd.DataFrame:
    raw = tables()
    yearly = factor * raw["years"][what] / raw["years"]["institutions"]
    by_category = raw[what].sum()
    return pd.DataFrame({name: yearly * x / by_category.sum() for name, x in by_category.items()})


def annual_counts() -> pd.DataFrame:
    """Banking loss events per institution, by year and category.

    Example:
        >>> op.orx.annual_counts().shape
        (6, 7)
    """
    return _per_institution("events", _BANKING_EVENTS)


def annual_losses() -> pd.DataFrame:
    """Banking losses per institution in € thousand, by year and category.

    Example:
        >>> op.orx.annual_losses().shape
        (6, 7)
    """
    return _per_institution("losses", _BANKING_LOSSES * 1e6)


def summary() -> pd.DataFrame:
    """The paper's Table 2: ``mean`` and ``variance`` of yearly counts, and ``severity``.

    The severity is the mean over the years of loss per event, in € thousand.

    Example:
        >>> list(op.orx.summary())
        ['mean', 'variance', 'severity']
    """
    counts = annual_counts()
    severity = (annual_losses() / counts).mean()
    return pd.DataFrame({"mean": counts.mean(), "variance": counts.var(), "severity": severity})
