"""Scenarios from a table with a row for each."""

import re
from collections.abc import Callable, Sequence
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from .._base.scenario import Scenario
from .amounts import check_decimal, parse_amount, read_amounts
from .categories import JOIN, category_key
from .cells import Cell, Column, listing, plain, quote, text, tidy
from .header import distinct_names, words
from .losses import Losses
from .scenario_headers import (
    CHANCE,
    PERCENT,
    PERIOD,
    YEARLY,
    check_titles,
    check_words,
    is_last_resort,
    role_of,
)
from .sources import Opened, Source, opened
from .units import currency_of, most_specific, stated_unit

_A_TIME = f"{PERIOD}|period|interval|between"
_SUFFIX = re.compile(r"[ -]*((a|per|/) ?)?(years?|yrs?|y|jahren?|ans)\.?$| ?p\.?a\.?$| ?%")
_ODDS = re.compile(r"(?:(\d+|once|one|twice)[ -]*)?(?:in|every|per|[:/])[ -]*(?=\d)")
_TIMES = "a time such as '100 years' or '1 in 100', or a frequency such as '0.01 a year'"
_WHOLE_BANK = re.compile(
    r"|-|\*|n/?a|none|any|total|all( losses| categories| risks)?|"
    r"(the )?((whole|entire) )?(bank|firm|group)( ?wide)?"
)


def read_scenarios(
    source: Source,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    like: Losses | None = None,
) -> list[Scenario]:
    """Read scenarios from a file or DataFrame, in any form that a loss file may take.

    It needs columns for the loss and the years (or the frequency a year), and may have them for
    the category and the factor. A row that cannot be read raises a ValueError: none is skipped.
    So does a header with a word that could change its meaning, such as "10-year probability".

    Parameters
    ----------
    decimal, encoding, sheet
        As for :func:`read_losses`.
    like
        The losses that the scenarios are about. Categories are then spelt as they are there, and
        amounts that state a scale or currency, such as €200m, are put in the unit of those losses.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"loss": ["40m"], "years": ["1 in 20"]})
        >>> op.read_scenarios(table)[0].loss
        40000000.0
    """
    check_decimal(decimal)
    if not isinstance(like, Losses | None):
        raise ValueError(f"like must be the result of read_losses, got {type(like).__name__}")
    with opened(source, encoding, sheet, [], _is_header) as file:
        table, titles = _table(file)
        [size] = _named(table, "loss")
        [when] = _named(table, "years")
        check_titles(when, titles)
        amounts = _amounts(table[size], titles, decimal, like)
        losses = _checked(table[size], amounts.tolist(), "an amount above 0, such as 2e8 or €200m")
        years = _checked(table[when], [_years(when, cell) for cell in table[when]], _TIMES)
        factors = [2.0] * len(table)
        for name in _named(table, "factor"):
            typed = [_number(text(cell).strip("xX×*± ") or "2", min) for cell in table[name]]
            factors = _checked(table[name], typed, "1 or more", least=1)
        return list(map(Scenario, losses, years, _categories(table, like), factors))


def _table(file: Opened) -> tuple[pd.DataFrame, list[str]]:
    """Return the cells under the header, indexed by line, and the titles above it."""
    rows: dict[int, list[Any]] = {0: file.header} if file.header else {}
    rows |= {line: list(map(tidy, row)) for line, row in file.rows() if any(map(text, row))}
    lines = list(rows)
    cells = list(rows.values())
    start = next((n for n, row in enumerate(cells[:100]) if _is_header(row)), None)
    if start is None:
        raise ValueError(
            "found no header that names a scenario's loss and years, such as "
            "'category, loss, years, factor'"
        )
    if any(_is_header(row) and not re.search(r"\d", str(row)) for row in cells[start + 1 :][:1]):
        start += 1  # a title passed for the header
    names = distinct_names(list(map(text, cells[start])))
    body = lines[start + 1 :]
    width = len(names)
    if not body:
        raise ValueError("there are no scenarios under the header")
    if ragged := [line for line in body if any(map(text, rows[line][width:]))]:
        raise ValueError(
            f"line {ragged[0]} has more cells than the header's {width}; put quotation marks "
            "around values that contain the separator, such as 1,234"
        )
    table = pd.DataFrame([(rows[n] + [""] * width)[:width] for n in body], body, names, object)
    return table, [" ".join(map(text, row)) for row in cells[:start]]


def _is_header(row: Sequence[Any]) -> bool:
    return {"loss", "years"} <= set(map(role_of, row))


def _only(role: str, names: list[str]) -> list[str]:
    names = [name for name in names if words(name) == role] or names
    if len(names) > 1:
        raise ValueError(
            f"the {role} could be {listing(map(quote, names))}: call one of them '{role}'"
        )
    return names


def _named(table: pd.DataFrame, role: str) -> list[str]:
    """Return the column with this role, if there is one. Numbers beat words such as 'High'."""
    found = [name for name in table.columns if role_of(name) == role]
    found = [name for name in found if not is_last_resort(name, role)] or found
    found = _only(role, [n for n in found if re.search(r"\d", str(list(table[n])))] or found)
    for name in found:
        check_words(name, role)
    return found


def _checked(cells: pd.Series, values: list[float], allowed: str, least: float = 0) -> list[float]:
    for (line, cell), value in zip(cells.items(), values, strict=True):
        if not (least <= value < np.inf and value > 0):
            raise ValueError(f"line {line}: '{cells.name}' must be {allowed}, got {quote(cell)}")
    return values


def _amounts(
    cells: pd.Series, titles: list[str], decimal: str | None, like: Losses | None
) -> np.ndarray:
    """A bare number is in the unit of the losses. One with a scale or currency is converted."""
    header = str(cells.name)
    column = Column.of(list(cells), cells.index.to_numpy())
    (scale, stated), where = stated_unit(header, titles)
    if isnan(scale):
        raise ValueError(f"cannot read the scale of {quote(where)}; write the amounts in full")
    values, marks, worded = read_amounts(column, decimal, scale)
    own = currency_of(like.currency or "") if like else ""
    if len(seen := most_specific({own, stated, *map(str, marks)} - {""})) > 1:
        raise ValueError(
            f"{column.first((marks != '') & (marks != (own or marks[0])))} under {quote(header)} "
            f"mixes the currencies {listing(sorted(seen))}; give all in that of the losses"
        )
    converted = worded | (marks != "") | bool(stated or scale != 1)
    return values * scale / np.where(converted, like.scale if like else 1, 1)


def _number(spelling: str, pick: Callable[..., float]) -> float:
    """Read a number under either decimal mark; `pick` settles whether 1,000 is a thousand."""
    point, comma, _, scale = parse_amount(spelling.strip())
    return nan if scale else pick((x for x in (point, comma) if not isnan(x)), default=nan)


def _years(header: str, cell: Cell) -> float:
    spelling = plain(cell)
    name = words(header)
    if re.search(r"%.*\d", spelling):  # as in '10% in 5 years'
        return nan
    bare = _SUFFIX.sub("", spelling)
    if odds := _ODDS.match(bare):
        times = {None: 1, "once": 1, "one": 1, "twice": 2}.get(odds[1]) or int(odds[1])
        return _number(bare[odds.end() :], max) / (times or nan)
    percent = "%" in spelling + header or re.search(PERCENT, name)
    if percent or re.search(r"(\ba|per|/) ?y|p\.?a\.?$", spelling):
        is_rate = True
    elif bare != spelling or re.search(_A_TIME, re.sub(YEARLY, "", name)):
        if bare == spelling and re.search(CHANCE, name) and _number(bare, max) < 1:
            return nan  # under 'probability (years)', 0.02 may be either
        is_rate = False
    elif _number(bare, min) < 1 or re.search(YEARLY, name) and not re.search(CHANCE, name):
        is_rate = True
    else:
        return nan  # a 'frequency' of 20 may be 20 a year or once in 20, and a 'chance' 20%
    return (100 if percent else 1) / (_number(bare, min) or nan) if is_rate else _number(bare, max)


def _categories(table: pd.DataFrame, like: Losses | None) -> list[str | None]:
    known = {category_key(name): name for name in like.events["category"].unique()} if like else {}
    by_words = {words(name): name for name in table.columns}
    used = (like.columns["category"] or "").split(JOIN) if like else [""]
    names = [by_words[words(name)] for name in used if words(name) in by_words]
    if len(names) < len(used):
        possible = [name for name in table.columns if role_of(name) in ("", "category")]
        hinted = [name for name in possible if role_of(name)]
        fitting = [name for name in possible if known.keys() & map(category_key, table[name])]
        best = [name for name in hinted if name in fitting] or hinted or fitting
        names = best if len(best) == len(used) else _only("category", best)
    categories: list[str | None] = []
    for line in table.index:
        parts = [text(table.at[line, name]) for name in names]
        label = JOIN.join(parts)
        if category_key(label) in known:
            categories.append(known[category_key(label)])
        elif all(_WHOLE_BANK.fullmatch(category_key(part)) for part in parts):
            categories.append(None)
        elif like:
            raise ValueError(
                f"line {line}: the category {quote(label)} is not in {like.name}; choose from "
                f"{listing(map(quote, known.values()))}, or leave it blank for the whole bank"
            )
        else:
            categories.append(label)
    return categories
