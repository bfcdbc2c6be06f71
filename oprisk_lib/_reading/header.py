"""Finding the header row, and what the words in a header suggest."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from .amounts import is_amount
from .cells import plain, quote, text, tidy
from .spellings import is_date

Wanted = Mapping[str, Sequence[str] | None]  # the columns asked for in each role; None to guess
_HINTS = {
    "date": r"(?<!\bto )(?<!\bto)date(?!d\b)|datum|\b(data|dated|dt|fecha|tarihi?|day|month|year"
    r"|yr|fy|quarter|period|time(stamp)?|when|booked|occurr\w+|jahr|monat|annee|mois|ano|mes"
    r"|yyyymm(dd)?)\b|дата|日付|日期|年份|月份|תאריך",
    "amount": r"amount|betrag|\b(amt|loss(es)?|costs?|gross|net|value|severity|size|damages?|paid"
    r"|incurred|montant|perte|import[eo]|monto|valor|bedrag|kwota|castka|tutarı?|verlust|schaden"
    r"|eur|usd|gbp)\b|сумма|金[額额]|סכום",
    "category": r"[ck]ategor|\b(cat|type|class|cause|kind|peril|risk|business line|typ|tipo)\b"
    r"|(schadens?|ereignis|risiko)art|категор|类[型别]",
    "currency": r"currency|wahrung|\b(ccy|curr?|devise|moneda|moeda|valuta|waluta)\b|币种",
    "scale": r"^((amount|loss) )?(units?|scale|magnitude|einheit)\b|单位",
    "recovery": r"^(?!.*\b(net|gross|before|after|costs?|time|rate)\b).*"
    r"(recover|recup|erstatt|reimburs)",
    "identifier": r"\b(id|no|nr|num|number|ref|reference|code|index|centre|center|unnamed)\b|#",
    "event": r"^((loss|risk|root|parent|group) ?)?(event|incident|case|claim|matter|loss|ticket"
    r"|file|ereignis|vorgangs?|fall|schadens?|dossier)? ?"
    r"(ref(erence)?)? ?(id|no|nr|num\w*|key|#)?$",
    "prose": r"descri|comment|beschreibung|\b(notes?|remarks?|name|title|details?|status)\b",
}


def words(name: Any) -> str:
    """Spell 'LossDate', 'loss_date' and ' LOSS  DATE' alike."""
    return " ".join(re.findall(r"[^\W_]+|#", plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", text(name)))))


def name_key(name: Any) -> str:
    return words(name).replace(" ", "")


def hints(name: Any, role: str) -> bool:
    return re.search(_HINTS[role], words(name)) is not None


def is_event(row: Sequence[Any]) -> bool:
    """Say whether a row has a date in one cell and a number in another."""
    cells = [cell for cell in map(tidy, row) if cell != ""]
    dated = next((i for i, cell in enumerate(cells) if is_date(cell)), None)
    if dated is None:
        return False
    others = cells[:dated] + cells[dated + 1 :]
    return any(map(is_amount, others)) or (is_amount(cells[dated]) and any(map(is_date, others)))


def find_header(
    rows: Sequence[Sequence[Any]], wanted: Wanted, is_text: bool
) -> tuple[int, list[str]]:
    """Return the index of the first row under the header, and a distinct name for each column."""
    asked = {name_key(name) for names in wanted.values() for name in names or ()}
    scores = {}
    first_event = None
    fewest = 1 if wanted["amount"] == [] else 2  # columns
    for index, row in enumerate(rows[:100]):
        cells = [cell for cell in map(tidy, row) if cell != ""]
        named = len(asked.intersection(map(name_key, cells)))
        hinted = sum(any(hints(cell, role) for cell in cells) for role in ("date", "amount"))
        values = sum(is_amount(cell) or is_date(cell) for cell in cells)
        event = is_event(cells) or (fewest == 1 and all(map(is_date, cells)) and values)
        if event and not (named > 1 or (hinted == 2 and 2 * values < len(cells) > 4)):
            first_event = index if first_event is None else first_event
        elif len(cells) >= fewest and (
            first_event is None or named > 1 or (hinted == 2 and not values)
        ):
            scores[index] = (named, not values, hinted, len(cells), -index)
    if scores:
        index = max(scores, key=scores.__getitem__)
        start = index + 1
        names = [text(cell) for cell in rows[index]]
    elif first_event is not None:
        start = 0
        names = [""] * len(rows[first_event])
    else:
        raise ValueError(_no_table(rows[:100], is_text))
    return start, distinct_names(names)


def _no_table(rows: Sequence[Sequence[Any]], is_text: bool) -> str:
    """Say what is missing from rows of which none has more than one cell."""
    cells = [cell for row in rows for cell in map(tidy, row) if cell != ""]
    values = [cell for cell in cells if is_date(cell) or is_amount(cell)]
    if 2 * len(values) >= len(cells) > 0:
        missing = (
            "amount" if all(map(is_date, values)) and not hints(cells[0], "amount") else "date"
        )
        return (
            f"there is no {missing} column: the only column starts with {quote(cells[0])}, "
            "and each row needs both a date and an amount"
        )
    advice = "the date and the amount must each have a column of the sheet"
    if is_text:
        advice = "columns must be separated by commas, semicolons, tabs or |"
    return f"found no table with a date and an amount in the first 100 rows; {advice}"


def distinct_names(names: Sequence[str]) -> list[str]:
    seen = Counter(names)
    return [
        f"column {n}" if not name else f"{name} (column {n})" if seen[name] > 1 else name
        for n, name in enumerate(names, 1)
    ]
