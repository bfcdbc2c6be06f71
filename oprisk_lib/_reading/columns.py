"""Choosing the date, category and amount columns by their names and content."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from .._base.note import told
from .._base.text import count
from .amounts import is_amount, parse_amount
from .cells import Cell, listing, plain, quote, text, tidy
from .header import Wanted, hints, name_key, words
from .spellings import DAY, is_date, parse_date
from .units import Unit, currency_of, read_unit

HEAD = 2000  # rows or cells that show what a column holds
NO_REFERENCE = re.compile(r"\W*|0+|n\.?/?a\.?|none|null|nan|unknown|tb[acd]|pending", re.IGNORECASE)
_DATE_PARTS = {
    "Y": r"year|jahr|\b(yr|annee|ano|anno|jaar|rok)\b|год|年",
    "M": r"month|monat|\b(mo|mon|mth|mois|mes|mese|maand|miesiac|mesic)\b|месяц|月",
    "D": r"day|tag|\b(jour|dia|giorno|dag|dzien|den)\b|день|日",
    "Q": r"quarter|quartal|trimestre|\b(qtr|q)\b|季度?",
    "H": r"half( year)?|halbjahr|semest(er|re)",
}


@dataclass(frozen=True)
class Layout:
    """The names of the columns to read."""

    date: list[str]  # one column, or year, month and perhaps day
    category: list[str]
    amount: str  # '' if each row counts as 1
    units: list[str]  # of currencies or scales
    event: str  # '' if there is none
    recovery: str

    @property
    def period(self) -> str:
        """'Q' or 'H' if the last date column counts quarters or half-years."""
        return next((x for x in "QH" if re.search(_DATE_PARTS[x], words(self.date[-1]))), "")


class Survey:
    """For each column: some of its cells, how many are filled, and the line of the first."""

    def __init__(self, names: Sequence[str], rows: Iterable[tuple[int, Sequence[Any]]]) -> None:
        self.cells: dict[str, list[Cell]] = {name: [] for name in names}
        self.filled: Counter[str] = Counter()
        self.begins: dict[str, int] = {}
        for line, row in rows:
            for name, cell in zip(names, map(tidy, row), strict=False):
                if cell != "":
                    self.begins.setdefault(name, line)
                    self.filled[name] += 1
                    if self.filled[name] <= HEAD:
                        self.cells[name].append(cell)

    def sample(self, name: str) -> list[Cell]:
        return self.cells[name][:: len(self.cells[name]) // 200 + 1]

    def offer(self, names: Sequence[str]) -> str:
        """List columns to choose from, with their extent if it differs."""
        if len({self.filled[name] for name in names}) == 1:
            return listing(map(quote, names))
        top = min(self.begins.values())
        late = {name: f", from line {line}" for name, line in self.begins.items() if line > top}
        return listing(
            f"{quote(name)} ({count(self.filled[name], 'row')}{late.get(name, '')})"
            for name in names
        )


Chooser = Callable[[Survey, list[str]], list[str]]


def _look_up(role: str, name: str, names: Sequence[str]) -> str:
    alike = [other for other in names if name_key(other) == name_key(name)]
    found = [other for other in alike if other == text(name)] or alike
    if len(found) != 1:
        raise ValueError(
            f"{role}= (--{role}) is {quote(name)}, which names {'several' if found else 'none'} "
            f"of the columns: {listing(map(quote, found or names), 60)}"
        )
    return found[0]


def _share(cells: Sequence[Cell], test: Callable[[Cell], object]) -> float:
    return sum(bool(test(cell)) for cell in cells) / max(len(cells), 1)


def _spelt_date(cell: Cell) -> bool:
    """Say whether a cell is a date that could not pass for an ordinary number."""
    return (not is_amount(cell) or bool(re.fullmatch(r"\d{8}", text(cell)))) and is_date(cell)


def _plainly_currency(cell: Cell) -> bool:
    """Leave out signs such as FR and KR, which are also countries."""
    mark = text(cell)
    return bool(currency_of(mark)) and (len(mark) > 2 or not mark.isalpha())


def _is_money(name: str, cells: Sequence[Cell]) -> bool:
    """Say whether a column holds amounts: by a name such as 'Loss', or by cents or a currency."""

    def priced(cell: Cell) -> bool:
        return bool(re.search(r"[.,]\d\d?$", text(cell))) or _plainly_currency(
            parse_amount(cell)[2]
        )

    if hints(name, "identifier") or _share(cells, is_amount) <= 0.5:
        return False
    return hints(words(name).rpartition(" ")[2], "amount") or _share(cells, priced) > 0.5


def _small(cells: Sequence[Cell]) -> bool:
    return _share(cells, lambda cell: re.fullmatch(r"[0-3]?\d", text(cell))) > 0.5


def _short_years(cells: Sequence[Cell]) -> bool:
    return _share(cells, lambda cell: re.fullmatch(r"'?\d\d?(\.0)?", text(cell))) > 0.5


def _row_numbers(cells: Sequence[Cell]) -> bool:
    """Say whether a sample of a column holds whole numbers that rise by small steps."""
    if len(cells) < 3 or not all(re.fullmatch(r"\d{1,18}", text(cell)) for cell in cells):
        return False
    steps = [int(text(b)) - int(text(a)) for a, b in pairwise(cells)]
    return min(steps) > 0 and sorted(steps)[len(steps) // 2] <= (3 if len(cells) < 100 else 30)


# Each ranking says how well a column suits a role: 0 is not at all, and the highest rank wins.


def _mostly_dates(cells: Sequence[Cell], mostly: float) -> bool:
    """Some amounts pass for years or serials, as does the month 1. In a date column, most do."""
    numbers = [cell for cell in cells if is_amount(cell) and text(cell) not in ("0", "1")]
    dated = _share(cells, lambda cell: is_date(cell) and text(cell) != "1")
    return dated > 0.2 and (not numbers or _share(numbers, is_date) > mostly)


def _rank_date(name: str, cells: Sequence[Cell]) -> int:
    if hints(name, "identifier") and _share(cells, is_amount) > 0.5:
        return 0
    named = hints(name, "date") and _mostly_dates(cells, 0.9 if hints(name, "amount") else 0.5)
    if not named and _share(cells, _spelt_date) <= 0.5:
        return 0
    if hints(name, "amount") and not named and _share(cells, is_amount) > 0.5:
        return 1
    return 3 if _share(cells, lambda cell: parse_date(cell)[2] == DAY) > 0.5 else 2


def _rank_amount(name: str, cells: Sequence[Cell]) -> int:
    named = hints(name, "amount")
    last_word = words(name).rpartition(" ")[2]
    if hints(name, "identifier") or hints(last_word, "category"):
        return 0
    if _share(cells, is_amount) <= (0 if named else 0.5):
        worded = _share(cells, lambda cell: is_amount(cell) or parse_amount(cell)[3])  # as '5k'
        return 1 + named if worded > 0.5 else 0
    if hints(name, "date") and (_rank_date(name, cells) > 1 or not named and _small(cells)):
        return 1
    if hints(name, "recovery") or (not named and _row_numbers(cells)):
        return 1
    return 3 if named else 2


def _rank_category(name: str, cells: Sequence[Cell]) -> int:
    if name_key(name) == "category":
        return 2
    if hints(name, "event") and _share(cells, lambda cell: re.search(r"\d{3}", text(cell))) > 0.8:
        return 0
    repeats = len(set(map(plain, cells))) <= max(20, len(cells) // 2)
    if not cells or not repeats or _share(cells, _spelt_date) > 0.5:
        return 0
    if hints(name, "category"):
        return 2
    unsuited = any(hints(name, role) for role in ("identifier", "prose", "recovery"))
    return 0 if unsuited or _share(cells, is_amount) > 0.5 else 1


_RANKINGS = {"date": _rank_date, "amount": _rank_amount, "category": _rank_category}


def may_fill_later(survey: Survey, wanted: Wanted) -> bool:
    """Say whether a column that is empty so far could change which ones are chosen."""
    empty = [name for name in survey.cells if not survey.filled[name]]
    for role in ("date", "amount") if empty else ():
        best = max(_RANKINGS[role](name, survey.sample(name)) for name in survey.begins)
        if wanted[role] is None and best < 2 + any(hints(name, role) for name in empty):
            return True
    return False


def _holds_units(name: str, cells: Sequence[Cell]) -> bool:
    if hints(name, "scale") and _share(cells, lambda c: read_unit(f"in {c}").scale > 1) > 0.5:
        return True
    named = hints(name, "currency") and _share(cells, is_amount) < 0.5
    return named or _share(cells, _plainly_currency) > 0.8


def find_columns(
    survey: Survey, wanted: Wanted, notes: list[str], values: Chooser | None = None
) -> Layout:
    """Take the columns that were asked for, and find the others where that is unambiguous.

    ``values`` chooses the amount among the free columns, where it need not look like money.
    """
    names = list(survey.cells)
    chosen = {role: [_look_up(role, n, names) for n in wanted[role] or ()] for role in wanted}
    asked = [name for role in chosen for name in chosen[role]]
    if len(set(asked)) < len(asked):
        roles = (f"{role} is {quote(name)}" for role in chosen for name in chosen[role])
        raise ValueError(f"the options must name different columns, but {listing(roles)}")
    figures = chosen["amount"] + chosen["recovery"]
    units = [n for n in names if n not in figures and _holds_units(n, survey.sample(n))]
    problems = []
    taken = {*asked, *units}
    for role in _RANKINGS:
        if wanted[role] is None:
            free = [name for name in names if name not in taken]
            chosen[role], others = _guess(role, survey, free)
            if values and role == "amount":
                chosen[role] = values(survey, free)
                others = []
            option = f"{role}= (--{role})"
            if len(chosen[role]) > 1:
                if role == "category":
                    option += ", which takes one or several, or category=False (--no-category)"
                problems.append(
                    f"the {role} could be {survey.offer(chosen[role])}: choose with {option}"
                )
            elif others:
                notes.append(
                    f"The {role} was taken from {quote(chosen[role][0])}, "
                    f"not from {listing(map(quote, others), 5)}."
                )
            elif not chosen[role] and role != "category":
                problems.append(
                    f"no {role} column found among {listing(map(quote, names), 60)}: "
                    f"name it with {option}"
                )
        if role == "date":
            chosen[role] = [part for name in chosen[role] for part in _date_parts(name, names)]
        taken.update(chosen[role])
    if problems:
        raise ValueError("; ".join(problems))
    [amount], [event], [recovery] = (chosen[r] or [""] for r in ("amount", "event", "recovery"))
    layout = Layout(chosen["date"], chosen["category"], amount, units, event, recovery)
    if layout.date[1:] and _short_years(survey.sample(layout.date[0])):
        notes.append(f"The two-digit years in {quote(layout.date[0])} were read as 1969 to 2068.")
    notes += _suggestions(survey, layout, [name for name in names if name not in taken])
    return layout


def holds_labels(name: str, cells: Sequence[Cell]) -> bool:
    return _rank_category(name, cells) > 0


def holds_figures(name: str, cells: Sequence[Cell]) -> bool:
    """Say whether a column's numbers are neither dates, nor row numbers, nor codes of a kind."""
    if (hints(name, "identifier") or name.startswith("column ")) and _row_numbers(cells):
        return False
    coded = hints(name, "category") or name_key(name) in ("month", "quarter", "day")
    if coded and _small(cells) and "0" not in map(text, cells):
        return False
    return _share(cells, is_amount) > 0.2 and _rank_date(name, cells) < 2


def _guess(role: str, survey: Survey, free: list[str]) -> tuple[list[str], list[str]]:
    """Return the columns that suit a role best, and the others that could serve."""
    ranks = {name: _RANKINGS[role](name, survey.sample(name)) for name in free}
    if role == "date":  # a two-digit year needs its month, and gives way to a whole one
        split = [name for name in free if _date_parts(name, free)[1:]]
        if all(ranks[name] < 2 for name in split):
            ranks |= {name: 2 for name in split if _short_years(survey.sample(name))}
    possible = [name for name in free if ranks[name]]
    best = max(ranks.values(), default=0)
    likely = [name for name in possible if ranks[name] == best]
    exact = [name for name in free if name_key(name) == role and (name in likely or not likely)]
    if role == "date" and likely:  # finer dates do not beat a column that dates many more rows
        enough = 1.25 * max(survey.filled[name] for name in likely)
        likely = [n for n in possible if n in likely or ranks[n] > 1 and survey.filled[n] > enough]
    likely = exact or likely
    return likely, [name for name in possible if name not in likely]


def _date_parts(name: str, names: Sequence[str]) -> list[str]:
    """Extend a column such as 'Loss year' by 'Loss month' and 'Loss day', or 'Loss quarter'."""

    def stems(unit: str) -> dict[str, str]:
        cut = {other: re.subn(_DATE_PARTS[unit], "", words(other)) for other in names}
        return {other: re.sub(" |[24]$", "", rest) for other, (rest, found) in cut.items() if found}

    if not re.search(_DATE_PARTS["Y"], words(name)):
        return [name]
    years = stems("Y")  # 'Year' and 'Year4' have one stem
    # A bare 'Month' belongs to the only year, unless that year does not start in January.
    alike = (
        {years[name], ""}
        if len({*years.values()}) == 1 and not re.search("fis|fin", years[name])
        else {years[name]}
    )
    month, day, quarter, half = (
        [other for other, stem in stems(unit).items() if stem in alike and other != name][:1]
        for unit in "MDQH"
    )
    return [name, *(month + day if month else quarter or half)]


def _suggestions(survey: Survey, layout: Layout, unused: list[str]) -> list[str]:
    """Point out unused columns of recoveries, and of references that repeat."""
    notes: list[str] = []
    recoveries = [
        name
        for name in unused
        if hints(name, "recovery")
        and not hints(name, "date")
        and _share(survey.sample(name), is_amount) > 0.5
        and ("(" not in name or read_unit(name) != Unit())  # not litres or barrels
    ]
    if re.search(r"\bnet(to)?\b", words(layout.amount)):
        again = f", yet {quote(layout.recovery)} was subtracted again" if layout.recovery else ""
        net = f"Amounts are net, to judge by the header {quote(layout.amount)}{again}."
        notes.append(told(net, "doubtful rows", 0.5 if again else 0))
    elif not layout.recovery and (recoveries or re.search("gross|brut", words(layout.amount))):
        column = listing(map(quote, recoveries), 3) or "a column of them"
        notes.append(
            "Amounts are gross: no recoveries were subtracted. "
            f"To subtract {column}, use recovery= (--recovery)."
        )
    for name in unused if not layout.event else ():
        if _is_money(name, survey.sample(name)):
            continue
        cells = [cell for cell in survey.cells[name] if not NO_REFERENCE.fullmatch(text(cell))]
        repeats = len(cells) - len(set(cells))
        coded = _share(cells[:50], lambda c: re.fullmatch(r"[^\W\d]+\W?\d{3}[\d/-]*", text(c)))
        other = hints(name, "identifier") or hints(name, "category")  # as 'Customer ID' is
        if 0 < repeats < 0.95 * len(cells) - 1 and (
            (hints(name, "event") and _share(cells, lambda c: re.search(r"\d", text(c))) > 0.8)
            or (coded > 0.8 and not other and repeats < 0.8 * len(cells))
        ):
            advice = (
                f"{quote(name)} looks like a reference, and {repeats:,} of its first "
                f"{len(cells):,} values repeat an earlier one. If such rows are parts of one loss, "
                "add them up with event= (--event): apart, they pass for clustering and hide the "
                "largest losses. If they repeat it or give its running total, say so too "
                "(--event-rows)."
            )
            notes.append(told(advice, "doubtful rows", repeats / len(cells)))
    return notes
