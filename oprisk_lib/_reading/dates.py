"""A column of dates: the order of day and month, how coarse it is, and what looks wrong."""

import re

import numpy as np

from .._base.note import told
from .._base.text import count
from .cells import Cell, Column, listing, text
from .spellings import DAY, MONTH, MONTHS_IN, YEAR, financial_year, is_date, parse_date

RESOLUTIONS = ("day", "month", "quarter", "half-year", "year")
_OPTIONS = "dayfirst=True or False (--dayfirst, --monthfirst)"
_SHORT_YEAR = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d\d)(?: .*)?")
# What spreadsheets and databases write when they have no date.
_SENTINELS = np.array(
    ["1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01", "1969-12-31"]
    + ["1970-01-01", "2099-01-01", "2099-12-31", "2100-01-01"],
    dtype="M8[D]",
)
_NEAR = np.timedelta64(366, "D")  # a year: a stock date this near a real one is real too
_FAR = np.timedelta64(3653, "D")  # a decade: further off, one mistyped year could vouch for it
_NEIGHBOURS = 10  # enough rows for a mean spacing, and few enough to keep it local
_SPACINGS = 5  # under 1% of the gaps between random events are longer than five mean ones


def _financial_years(values: list[Cell], notes: list[str]) -> list[Cell]:
    """In a column of 2009/10, 2010/11 and so on, the second number is a year and not a month."""
    years: dict[Cell, str] = {}
    for value in values:
        if year := financial_year(text(value)):
            years[value] = year
        elif is_date(value):
            return values
    if len(years) < 2:
        return values
    notes.append(f"Financial years, such as {next(iter(years))}, count as the year they begin in.")
    return [years.get(value, value) for value in values]


def read_dates(
    column: Column, dayfirst: bool | None, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's date (NaT where there is none) and its index into RESOLUTIONS."""
    values = _financial_years(column.values, notes)
    parsed = np.fromiter(map(parse_date, values), dtype=(np.int64, 3))[column.codes]
    dates = column.choose(
        {"day first": parsed[:, 0].view("M8[us]"), "month first": parsed[:, 1].view("M8[us]")},
        None if dayfirst is None else "day first" if dayfirst else "month first",
        _OPTIONS,
    ).copy()
    short = column.matches(_SHORT_YEAR, ~np.isnat(dates))
    if short.any():
        # Taking 24-01-15 for 24 January 2015 would scatter a few years over three decades.
        parts = (re.split(r"\D", text(column.values[i])) for i in np.unique(column.codes[short]))
        turned = [parse_date(f"{day}.{month}.{year}")[0] for year, month, day, *_ in parts]
        year_first = np.array(turned).view("M8[us]")
        if dayfirst is None and np.ptp(year_first) < np.ptp(dates[short]):
            raise ValueError(
                f"{column.first(short)} may begin or end with the year; write four-digit years, "
                f"or confirm that the year comes last with {_OPTIONS}"
            )
        notes.append(f"Two-digit years, as in {column.first(short)}, were read as 1969 to 2068.")
    return dates, parsed[:, 2]


def order_of_firsts(column: Column) -> bool | None:
    """Whether the day comes first, if just one order puts every date on the first of a month."""
    readings = np.array([parse_date(x)[:2] for x in column.values if is_date(x)]).view("M8[us]")
    day_first, month_first = (_opens(x, "M").all() for x in readings.reshape(-1, 2).T)
    return None if day_first == month_first else bool(day_first)


def placeholders(dates: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Mark impossible years, and stock 'no date' values that stand apart from the other dates."""
    days = dates.astype("M8[D]")
    marked = (days < np.datetime64("1800")) | (days >= np.datetime64("2200"))
    stock = np.isin(days, _SENTINELS)
    real = days[~(marked | stock | np.isnat(days))]
    if not len(real):
        return marked | stock
    # The nearest comes first, since one that is kept may vouch for the next: 1904, 1901, 1900.
    for day in sorted(np.unique(days[stock]), key=lambda day: abs(real - day).min()):
        rows = days == day
        if _belongs(days[rows], levels[rows], real):
            real = np.append(real, day)
        else:
            marked |= rows
    return marked


def _belongs(stock: np.ndarray, levels: np.ndarray, real: np.ndarray) -> bool:
    """Say whether the rows of one stock date fit in with the real dates."""
    distances = abs(real - stock[0])
    gap = distances.min()
    if gap <= _NEAR:
        return True
    # Among whole years, 1 January is no sign of a placeholder. Only a gap or a heap is.
    nearest = real[np.argsort(distances)[:_NEIGHBOURS]]
    in_years = (levels > DAY).all() or _opens(nearest, "Y").all()
    if not in_years or gap > _FAR or len(nearest) < 2:
        return False
    spacing = np.ptp(nearest) / (len(nearest) - 1)
    return bool(gap * len(stock) <= _SPACINGS * spacing)


def settle_resolution(
    dates: np.ndarray, levels: np.ndarray | None = None, notes: list[str] | None = None
) -> tuple[np.ndarray, str]:
    """Find how coarse the dates are, and move coarse ones to the first day of their period.

    `levels` gives each date's index into RESOLUTIONS, where its spelling shows one.
    """
    levels = np.full(len(dates), DAY) if levels is None else levels
    notes = [] if notes is None else notes
    level = max(n for n in range(len(RESOLUTIONS)) if (levels >= n).mean() > 0.2)
    days = dates[levels <= level].astype("M8[D]")
    months = np.unique(days.astype("M8[M]")).astype(int)
    enough = len(days) >= 12 and len(months) >= 2
    if level == DAY and enough and (_opens(days, "M") | _opens(days + 1, "M")).all():
        level = MONTH
        notes.append("Every date is the first or last day of a month, so the day is not used.")
    if level == MONTH and (enough or len(months) >= 4):
        level = max(n for n in range(MONTH, YEAR + 1) if np.ptp(months % MONTHS_IN[n]) == 0)
        if level > MONTH:
            notes.append(f"The dates fall in one month of each {RESOLUTIONS[level]}.")
    name = RESOLUTIONS[level]
    if (coarser := levels > level).any():
        dates = _scatter(dates, levels, coarser, MONTHS_IN[level])
        notes.append(
            f"The {name} is missing from {count(int(coarser.sum()), 'date')}. Those losses were "
            "kept, and spread at random over the time that is known, so as not to form a cluster."
        )
    if level == DAY:
        return dates, name
    notes.append(
        f"Dates are used only to the {name}, so clustering within a {name} cannot be seen."
    )
    months = dates.astype("M8[M]").astype(int)
    return (months - months % MONTHS_IN[level]).astype("M8[M]").astype("M8[us]"), name


def _scatter(dates: np.ndarray, levels: np.ndarray, coarse: np.ndarray, step: int) -> np.ndarray:
    """Draw a day for each coarse date, within the span of the others if its period meets that."""
    first = dates[~coarse].min().astype("M8[D]")
    last = dates[~coarse].max().astype("M8[D]")
    after = (last.astype("M8[M]") + step).astype("M8[D]") if step else last + 1
    start = dates[coarse].astype("M8[M]")
    start, end = start.astype("M8[D]"), (start + MONTHS_IN[levels[coarse]]).astype("M8[D]")
    meets = (start < after) & (end > first)
    start = np.where(meets, np.maximum(start, first), start)
    end = np.where(meets, np.minimum(end, after), end)
    dates = dates.copy()
    dates[coarse] = start + np.random.default_rng(0).integers((end - start).astype(int))
    return dates


def _opens(days: np.ndarray, unit: str) -> np.ndarray:
    return days == days.astype(f"M8[{unit}]")


def suspicious(dates: np.ndarray, lines: np.ndarray, resolution: str) -> list[str]:
    """Describe heaps on default days, and stragglers far from the rest, in sorted dates."""
    days = dates.astype("M8[D]")
    notes: list[str] = []
    window = np.arange(days[0], days[-1] + 1)
    heaps = {"1 January": (0, "Y"), "31 December": (1, "Y"), "the first of a month": (0, "M")}
    for name, (shift, unit) in heaps.items() if resolution == "day" else ():
        seen = int(_opens(days + shift, unit).sum())
        expected = len(days) * _opens(window + shift, unit).mean()
        if seen >= 5 and seen > 2 * expected + 4 * expected**0.5:
            heap = (
                f"{seen:,} losses are dated {name}, where an even spread would give "
                f"{expected:,.1f}. They were kept, but if the date stands for 'unknown' they "
                "will look like clustering."
            )
            notes.append(told(heap, "doubtful rows", (seen - expected) / len(days)))
    edge = max(1, len(days) // 50)
    if len(days) >= 10:
        limit = max(np.timedelta64(5 * 365, "D"), (days[-1 - edge] - days[edge]) // 2)
        group = np.concatenate([[0], np.cumsum(np.diff(days) > limit)])
        far = (group < group[edge]) | (group > group[-1 - edge])
        if far.any():
            where = (f"{day} on line {n}" for day, n in zip(days[far], lines[far], strict=True))
            stragglers = (
                f"Dates years away from the rest were kept: {listing(where, 5)}. They stretch the "
                "observation window; correct them or set its start and end."
            )
            notes.append(told(stragglers, "doubtful rows", 1 - np.ptp(days[~far]) / np.ptp(days)))
    return notes
