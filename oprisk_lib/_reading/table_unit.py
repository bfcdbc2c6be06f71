"""The one scale and the one currency of a table, from its header, titles, cells and columns."""

from math import isnan

import numpy as np

from .._base.note import told
from .._base.text import count, figure
from .cells import listing, quote, text
from .table import Table
from .units import currency_of, most_specific, read_unit, stated_unit


def settle_scale(table: Table, rows: np.ndarray, notes: list[str]) -> tuple[float, str]:
    """Return the scale and where it is stated: the header, a title, or a column such as 'Unit'."""
    (scale, _), caption = stated_unit(table.layout.amount, table.titles)
    where = quote(caption, 120)
    for column in (table.columns[name] for name in table.layout.units):
        cited: dict[float, str] = {}
        for code in np.unique(column.codes[rows]):
            if (cell := text(column.values[code])) and len(cited) < 2:
                cited[read_unit(f"in {cell}").scale] = column.first(rows & (column.codes == code))
        if len(cited) > 1:
            raise ValueError(
                f"scales are mixed: {' and '.join(cited.values())}; convert them to one"
            )
        if cited and scale == 1:
            scale, where = cited.popitem()
    if isnan(scale):
        doubt = (
            f"{where} seems to state a scale that could not be read, so amounts are taken as "
            "typed. Spell it out, as in 'EUR thousands', or name the report's unit with --unit."
        )
        notes.append(told(doubt, "scale", 1))
        return 1.0, where
    return scale, where


def settle_currency(
    table: Table, amounts: np.ndarray, marks: list[np.ndarray], wanted: str | None, notes: list[str]
) -> tuple[str | None, np.ndarray]:
    """Return the currency of the losses, and mark and skip the rows that are in any other."""
    currencies = _row_currencies(table, marks, notes)
    rows = table.kept
    keep = _named(wanted or "")
    found = set(currencies[rows]) - {""}
    if "$" in most_specific(found - {"USD"}) and "USD" in {*found, keep}:
        currencies = np.where(currencies == "$", "USD", currencies)
        found = found - {"$"} | {"USD"}
        keep = "USD" if keep == "$" else keep
    if found and keep not in found and (keep or len(found) > 1):
        where = (
            f"{quote(c)} (line {table.lines[(rows & (currencies == c)).argmax()]})"
            for c in sorted(found)[:12]
        )
        raise ValueError(
            f"{f'no amount is in {quote(keep)}' if keep else 'currencies are mixed'}: found "
            f"{listing(where)}; convert them to one, or keep one with currency= (--currency)"
        )
    keep = keep or next(iter(found), "")
    foreign = currencies != keep
    if len(found) <= 1:
        unmarked = currencies == ""
        if found and (assumed := int(unmarked[rows].sum())):
            notes.append(
                f"{keep}, the only currency named, is assumed for {count(assumed, 'row')}."
            )
        return keep or None, foreign & ~unmarked
    lost = foreign & rows
    parts = []
    for other in sorted(set(currencies[lost])):
        these = lost & (currencies == other)
        table.skip(these, f"other currency: {quote(other)}" if other else "no currency")
        parts.append(f"{figure(amounts[these].sum())} in {other or 'no stated currency'}")
    said = (
        f"Skipped for not being in {keep}: {count(int(lost.sum()), 'row')} with amounts, "
        f"as typed, of {'; '.join(parts)}."
    )
    notes.append(told(said, "skipped rows", lost.sum() / table.kept.sum()))
    return keep, foreign


def _named(cell: object) -> str:
    unit = read_unit(f"in {text(cell)}")
    return unit.currency if unit.scale != 1 else currency_of(text(cell)) or text(cell).upper()


def _row_currencies(table: Table, marks: list[np.ndarray], notes: list[str]) -> np.ndarray:
    """Combine the signs in amount cells, any currency columns and the header's currency."""
    default = stated_unit(table.layout.amount, table.titles)[0].currency
    named = {name: list(map(_named, table.columns[name].values)) for name in table.layout.units}
    others = most_specific({default}.union(*named.values()) - {""}) - {default}
    if others and default not in ("", "$"):
        notes.append(
            f"Amounts are taken to be in {default}, as their header says, although "
            f"{listing(map(quote, named))} names other currencies."
        )
        named = {}
    sources = [mark.tolist() for mark in marks if (mark != "").any()]
    sources += [np.array(named[name], object)[table.columns[name].codes].tolist() for name in named]
    if not sources:
        return np.full(len(table.lines), default, object)
    verdict = {}
    for row in set(zip(*sources, strict=True)):
        found = most_specific(set(row) - {""})
        vague = most_specific(found | {default}) == {default}  # '$' under 'Loss (CAD)'
        verdict[row] = default if vague else "/".join(sorted(found))
    return np.array([verdict[row] for row in zip(*sources, strict=True)], dtype=object)
