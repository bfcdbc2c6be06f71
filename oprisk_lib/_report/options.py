"""What a report is asked for, and the losses and the fit that follow from it."""

import hashlib
import math
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._base.assets import DATA
from .._base.note import told
from .._base.text import rounded
from .._base.validate import non_negative, number, whole
from .._capital import MAX_CATEGORIES, MAX_LOSSES, checked_level
from .._fitting import Fit, Prior, checked_policy, fit
from .._reading import (
    Evenness,
    Losses,
    guess_rows,
    parse_amount,
    read_losses,
    read_scenarios,
    read_series,
)
from .wording import with_unit

BREACHES = DATA / "hhs_breaches.csv"
_CREDIT = told(
    "These are breaches of health information reported to the US Department of Health and Human "
    "Services, from the R package Ecdat. Sizes are numbers of people, not money, and dates are "
    "those of the reports, not of the breaches."
)
_WIDE = (
    "If these are totals by period, they give no capital, but `oprisk correlation` gives their "
    "correlations"
)


@dataclass(frozen=True)
class Options:
    """The options of ``oprisk report``, which the manual describes."""

    file: Any
    date: str | None = None
    category: Sequence[str] = ()
    no_category: bool = False
    amount: str | None = None
    event: str | None = None
    event_rows: str | None = None
    recovery: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    currency: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    unit: str | None = None
    start: str | None = None
    end: str | None = None
    threshold: float | str | None = None
    exposure: Any = None
    inflation: Any = None
    rate_level: str = "current"
    ignore: Sequence[str] = ()
    family: str | None = None
    scenarios: Any = None
    max_loss: Sequence[str] = ()
    tail_from: Sequence[str] = ()
    no_pooling: bool = False
    no_prior: bool = False
    level: float = 0.999
    window: float = 1
    seed: int = 0
    scale: str = "quick"

    def __post_init__(self) -> None:
        checked_level(self.level)
        checked_policy(self.rate_level, self.ignore)
        allowed = "a number of years from 0.0027 (a day) to 100"
        number("window", self.window, allowed, lambda x: 0.0027 <= x <= 100)
        object.__setattr__(self, "seed", whole("seed", self.seed, least=0))
        self._threshold(1)
        if self.scale not in ("quick", "paper"):
            raise ValueError(f"scale must be 'quick' or 'paper', got {self.scale!r}")

    @property
    def inputs(self) -> list[Path]:
        sources = self.file, self.exposure, self.scenarios, self.inflation
        return [Path(x).expanduser() for x in sources if isinstance(x, str | Path)]

    def read(self) -> Losses:
        names = "date amount event event_rows recovery dayfirst decimal currency encoding sheet"
        given = {name: getattr(self, name) for name in names.split()}
        columns: Any = (
            [*self.category] if len(self.category) > 1 else next(iter(self.category), None)
        )
        try:
            losses = read_losses(
                self.file, category=False if self.no_category else columns, **given
            )
        except ValueError as error:
            if self.guess().of_totals:
                raise ValueError(f"{error}. {_WIDE}") from None
            raise
        if isinstance(self.file, str | Path) and _is_breaches(self.inputs[0]):
            losses = with_unit(replace(losses, notes=(_CREDIT, *losses.notes)), "people")
        return with_unit(losses, self.unit) if self.unit else losses

    def guess(self) -> Evenness:
        """Whether the rows are totals."""
        columns = {x: getattr(self, x) for x in ("date", "category", "amount", "dayfirst")}
        return guess_rows(self.file, self.encoding, self.sheet, **columns)

    def fit(self, losses: Losses) -> Fit:
        threshold = self._threshold(losses.scale)
        self._check_limits(losses.events[losses.events["amount"] >= (threshold or 0)])
        caps = _amounts("--max-loss", self.max_loss, losses.scale)
        starts = _amounts("--tail-from", self.tail_from, losses.scale)
        exposure = None
        scenarios = []
        if self.exposure is not None:
            exposure = self._series("exposure", self.exposure)
        if self.scenarios is not None:
            try:
                scenarios = read_scenarios(self.scenarios, decimal=self.decimal, like=losses)
            except ValueError as error:
                raise ValueError(f"--scenarios: {error}") from None
        general = caps.pop("", None)
        start = starts.pop("", None)
        fitted = fit(
            losses,
            start=self.start,
            end=self.end,
            threshold=threshold,
            exposure=exposure,
            rate_level=self.rate_level,
            family=self.family,
            scenarios=scenarios,
            max_loss=caps or general,
            pooling=not self.no_pooling,
            prior=None if self.no_prior else Prior(),
            inflation=self._inflation(),
            ignore=self.ignore,
            tail_from=starts if start is None else start,
        )
        # Only the fit knows which categories are left for an amount that names none.
        if caps and general:
            fitted = fitted.assuming(max_loss=dict.fromkeys(fitted.samples, general) | caps)
        if starts and start is not None:
            used = fitted.severity["tail_from"] == max(start, fitted.threshold)
            fitted = fitted.assuming(tail_from=dict.fromkeys(used.index[used], start) | starts)
        return fitted

    def as_typed(self, name: str) -> str:
        """The command for a file of this name, with the options that differ from their defaults."""
        words = ["oprisk", "report", name]
        for field in fields(self)[1:]:
            flag = "--" + field.name.replace("_", "-")
            value = getattr(self, field.name)
            if isinstance(value, pd.DataFrame | pd.Series):
                words += [flag, "(a table)"]
            elif field.name == "dayfirst" and value is False:
                words.append("--monthfirst")
            elif value is True:
                words.append(flag)
            elif value != field.default:
                for x in value if isinstance(value, list | tuple) else [value]:
                    words += [flag, f"{x:.15g}" if isinstance(x, float) else str(x)]
        return shlex.join(words)

    def sha256(self) -> str:
        """Of the loss file; blank for a table in memory."""
        if not isinstance(self.file, str | Path) or not self.inputs[0].is_file():
            return ""
        with self.inputs[0].open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def _threshold(self, scale: float) -> float | None:
        given: Any = self.threshold
        if isinstance(given, str) and not math.isnan(value := _amount(given, scale)):
            given = value
        return None if given is None else non_negative("threshold", given)

    def _series(self, name: str, source: Any) -> pd.Series:
        return read_series(name, source, dayfirst=self.dayfirst, decimal=self.decimal)

    def _inflation(self) -> Any:
        """A rate, as 0.03 or 3%, or else a table or a file that holds a price index."""
        given = self.inflation
        if isinstance(given, str):
            with suppress(ValueError):
                digits = given.strip().removesuffix("%").replace(",", ".").replace("−", "-")
                return float(digits) / (100 if "%" in given else 1)
            if not Path(given).expanduser().exists():
                raise ValueError(
                    "--inflation must be a yearly rate, such as 0.03 or 3%, or the file of a price "
                    f"index, got {given!r}, which is neither"
                )
        if isinstance(given, str | Path | pd.DataFrame):
            return self._series("inflation", given)
        return given

    def _check_limits(self, events: pd.DataFrame) -> None:
        """Refuse now what the loss distribution would refuse after the fit."""
        with suppress(ValueError):  # the fit says what is wrong with a date
            if self.start:
                events = events[events["date"] >= pd.Period(self.start).start_time]
            if self.end:
                events = events[events["date"] <= pd.Period(self.end).end_time]
        if (count := events["category"].nunique()) > MAX_CATEGORIES:
            raise ValueError(
                f"the losses fall into {count:,} categories, and the limit is {MAX_CATEGORIES}. "
                "Name a coarser column with --category, or pool them with --no-category"
            )
        years = max((events["date"].max() - events["date"].min()).days / 365.25, 1)
        if (expected := len(events) / years * self.window) > MAX_LOSSES:
            raise ValueError(
                f"--window {self.window:g} holds about {expected:,.0f} losses, and the limit is "
                f"{MAX_LOSSES:,.0f}. Shorten it, or raise --threshold"
            )


def _is_breaches(path: Path) -> bool:
    same_size = path.stat().st_size == BREACHES.stat().st_size
    return same_size and path.read_bytes() == BREACHES.read_bytes()


def _amount(text: str, scale: float) -> float:
    """As the report prints it, such as 20,009.96 or 1.5 million EUR; NaN if it is no amount.

    A number alone is in the unit of the file, which has this ``scale``.
    """
    value, _, _, own = parse_amount(text.strip())
    return rounded(value * own / scale, 14) if own else value


def _amounts(flag: str, given: Sequence[str], scale: float) -> dict[str, float]:
    """Read each [CATEGORY=]AMOUNT in the unit of the file. One with no category has the key ""."""
    amounts = {}
    for text in given:
        name, _, amount = (part.strip() for part in text.rpartition("="))
        value = _amount(amount, scale)
        if not 0 <= value < math.inf or (value == 0 and flag == "--max-loss"):
            raise ValueError(
                f"{flag} must be AMOUNT or CATEGORY=AMOUNT, with an amount above 0 in the unit "
                f"of the file (5e9) or in full with its scale (5bn), got {text!r}"
            )
        if name in amounts:
            raise ValueError(f"{flag} is given twice for {name or 'all categories'}: {text!r}")
        amounts[name] = value
    return amounts
