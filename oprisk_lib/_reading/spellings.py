"""The date or period that one cell spells."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from .cells import Cell, plain, text

DAY, MONTH, QUARTER, HALF, YEAR = range(5)
MONTHS_IN = np.array([0, 1, 3, 6, 12])
_NAT = np.iinfo(np.int64).min
_MICROSECOND = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1)
_SERIAL_ZERO = datetime(1899, 12, 30)
# English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|m|fy|cy|[年月日]|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
)
_TIME = re.compile(
    r"(?:[ T]|(?<=\d{4}):)(?:at )?(\d\d?)(?=:|(?<!^ [12])h|h\d| ?[ap]\.?m)(?:[:h](\d\d))?"
    r"(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(?:[a-z]{1,4})? ?(?:[+-]\d\d?:?(?:\d\d)?)?"
    r"(?= \d{4}$|$)",
    re.IGNORECASE,
)
_PARTS_OF_A_YEAR = {
    QUARTER: r"q|qtr|quarter|quartal|t|trim(estre)?|k|kw|kwartaal|kvartal|кв(артал)?|季度?|四半期",
    HALF: r"h|hy|hj|half(.?year)?|halbjahr|s|sem(ester|estre)?|半年|半期",
}
_ORDINALS = {1: "first|i|一|上", 2: "second|ii|二|下", 3: "third|iii|三", 4: "fourth|iv|四"}
_UNKNOWN = r"(?:\?+|x+|0+|99|-+|mm|dd|unk(?:nown)?|n/?a)"
# What is left of a date with an unknown month, once a space stands for its year.
_NO_MONTH = re.compile(
    rf"([-/. ]*(\d\d?[-/. ])?{_UNKNOWN}| [-/][a-z])([-/. ][\w?]*)*"
    r"|(early|mid|late|spring|summer|autumn|fall|winter|circa|ca?\.)[- ]+"
)
_FINANCIAL_YEAR = re.compile(r"(FY ?)?(\d{4}) ?[-/–] ?(?:\d\d)?(\d\d)", re.IGNORECASE)


class Reading(NamedTuple):
    """A cell read day first and month first, in microseconds since 1970, and its coarseness."""

    day_first: int = _NAT
    month_first: int = _NAT
    level: int = DAY


def _exact(moment: datetime) -> Reading:
    if moment.tzinfo is not None:
        moment = moment.replace(tzinfo=None)
    stamp = (moment - _EPOCH) // _MICROSECOND
    return Reading(stamp, stamp)


def _on(year: str, month: str | int, day: str | int, level: int = DAY) -> Reading:
    if len(year) not in (2, 4):
        return Reading()
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return _exact(datetime(century + int(year), int(month), int(day)))._replace(level=level)
    except (ValueError, OverflowError):
        return Reading()


def _either(first: str, second: str, year: str) -> Reading:
    return Reading(_on(year, second, first).day_first, _on(year, first, second).day_first)


def _from_digits(digits: str) -> Reading:
    """Read 2024, 202401, 20240131, 31012024, 20240131093000, 45322.5 or Unix time."""
    whole = re.sub(r"[.,]0+$", "", digits)
    modern = whole.startswith(("18", "19", "20"))
    if whole.isdigit():
        if len(whole) in (4, 6) and modern:
            return _on(whole[:4], whole[4:] or 1, 1, MONTH if whole[4:] else YEAR)
        if len(whole) in (7, 8):
            whole = whole.zfill(8)
            year_first = _on(whole[:4], whole[4:6], whole[6:])
            if year_first != Reading() and whole.startswith(("18", "19", "20", "9999")):
                return year_first
            if whole[4:6] in ("19", "20"):
                return _either(whole[:2], whole[2:4], whole[4:])
        if len(whole) in (12, 14) and modern:
            with suppress(ValueError):
                return _exact(datetime.fromisoformat(f"{whole[:8]}T{whole[8:]}"))
        if len(whole) in (10, 13) and whole.startswith("1"):
            return _exact(_EPOCH + timedelta(seconds=int(whole[:10])))
    serial = float(digits.replace(",", "."))
    if 10_000 <= serial < 80_000 or serial in (0, 1, 2_958_465):
        return _exact(_SERIAL_ZERO + timedelta(seconds=round(serial * 86_400)))
    return Reading()


def _month(word: str) -> int:
    """Return the month that a name or its first three or more letters stand for, else 0."""
    found = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 else 0


def _part_of_year(spelling: str) -> Reading:
    """Read 2021Q3, 3Q21, 'third quarter of 2021', 2015-S1 or H1 2015."""
    spelling = re.sub(r"(?<=\d)(st|nd|rd|th|er|e|o)\b|\b(of|de|[fc]y(?![a-z]))|第", " ", spelling)
    for n, ordinal in _ORDINALS.items():
        spelling = re.sub(
            f"(?<![a-z])({ordinal})(?![a-z半])|(?<=年)({ordinal})", f" {n} ", spelling
        )
    word = re.sub(r"[\d ,./'’:_°-]|(?<=\d)年", "", spelling)
    numbers = sorted(re.findall(r"\d+", spelling), key=len)
    for level, names in _PARTS_OF_A_YEAR.items():
        if len(numbers) == 2 and len(numbers[0]) < 3 and re.fullmatch(names, word):
            return _on(numbers[1], MONTHS_IN[level] * (int(numbers[0]) - 1) + 1, 1, level)
    return Reading()


def _partly_known(spelling: str) -> Reading:
    """Read what is known of 2014-05-00, 2014-??-??, xx.xx.2014, 2014-F or 'late 2014'."""
    if known := re.fullmatch(rf"((?:19|20)\d\d)[-/.]?(0[1-9]|1[012])[-/.]?{_UNKNOWN}", spelling):
        return _on(known[1], known[2], 1, MONTH)
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?=(?:00|0000)?(?!\d))", spelling)
    if len(years) == 1 and _NO_MONTH.fullmatch(spelling.replace(years[0], " ", 1)):
        return _on(years[0], 1, 1, YEAR)
    return Reading()


def financial_year(spelling: str) -> str | None:
    found = _FINANCIAL_YEAR.fullmatch(spelling)
    return found[2] if found and (int(found[2]) + 1) % 100 == int(found[3]) else None


@lru_cache(maxsize=2**15)
def _calendar(spelling: str) -> Reading:
    """Read a date or period that has no time of day."""
    if (reading := _day_or_month(spelling)) != Reading() and spelling[:2].lower() != "fy":
        return reading
    if year := financial_year(spelling):
        return _on(year, 1, 1, YEAR)
    readings = reading, _part_of_year(plain(spelling)), _partly_known(plain(spelling))
    return next((reading for reading in readings if reading != Reading()), Reading())


def _day_or_month(spelling: str) -> Reading:
    if re.fullmatch(r"\d+[.,]?\d*", spelling) and not re.fullmatch(
        r"(19|20)\d\d\.(0[1-9]|1[012])|\d\d?\.(19|20)\d\d", spelling
    ):
        return _from_digits(spelling)
    if re.fullmatch(r"\d{8}T\d{4,6}Z?", spelling):
        return _from_digits(re.sub("[TZ]", "", spelling))
    if re.search(r"[^\w ,./'-]|^-", spelling):
        return Reading()
    numbers = re.findall(r"\d+", spelling)
    words = [w for w in re.findall(r"[^\W\d_]+", plain(spelling)) if not _FILLER.fullmatch(w)]
    if len(numbers) > 1 and len(numbers[0]) == 4:
        year, *rest = numbers
        if not words and len(rest) == 2:
            return _on(year, rest[0], rest[1])
    elif numbers:
        *rest, year = numbers
    else:
        return Reading()
    match words, rest:
        case [], [first, second]:
            return _either(first, second, year)
        case [], [month] if len(year) == 4:
            return _on(year, month, 1, MONTH)
        case [], [] if re.fullmatch(r"(?i)[fc]y ?\d+|\d+ ?年", spelling):
            return _on(year, 1, 1, YEAR)
        case [name], [day]:
            return _on(year, _month(name), day)
        case [name], []:
            return _on(year, _month(name), 1, MONTH)
        case [first, last], []:  # Jul-Sep 2021
            for level in (QUARTER, HALF):
                start = _month(first)
                months = MONTHS_IN[level]
                if start % months == 1 and _month(last) == start + months - 1:
                    return _on(year, start, 1, level)
    return Reading()


@lru_cache(maxsize=2**17)
def _clock(spelling: str) -> tuple[str, int]:
    """Take a time of day out of the text; return the rest, and the time in microseconds."""
    time = _TIME.search(spelling)
    if time is None:
        return spelling, 0
    hour = int(time[1])
    minute = int(time[2] or 0)
    second = (time[3] or "0").replace(",", ".")
    if hour > 24 or minute > 59:
        return spelling, 0
    if time[4]:
        hour = hour % 12 + 12 * (time[4] in "pP")
    rest = spelling[: time.start()] + spelling[time.end() :]
    return rest, round((3600 * hour + 60 * minute + float(second)) * 1e6)


def parse_date(cell: Cell) -> tuple[int, int, int]:
    """Read one tidy cell as a Reading. A time zone is dropped: the clock stays as written."""
    if isinstance(cell, date):
        clock = cell.time() if isinstance(cell, datetime) else datetime.min.time()
        return _exact(datetime.combine(cell, clock))
    spelling = cell if isinstance(cell, str) else text(cell)
    if len(spelling) > 60:
        return Reading()
    if spelling[4:17:3] in ("-- ::", "--T::"):  # the quick way, for a database's ISO times
        try:
            stamp = (datetime.fromisoformat(spelling) - _EPOCH) // _MICROSECOND
            return stamp, stamp, DAY
        except (ValueError, TypeError):
            pass
    # Days and times each repeat far more than their pairs do, so they are cached apart.
    cut = max(spelling.find("T" if spelling[10:11] == "T" else " "), 0)
    cut = 0 if ":" in spelling[:cut] else cut
    rest, shift = _clock(spelling[cut:])
    a, b, level = _calendar(spelling[:cut] + rest)
    return a if a == _NAT else a + shift, b if b == _NAT else b + shift, level


def is_date(cell: Cell) -> bool:
    return parse_date(cell) != Reading()


@lru_cache(maxsize=2**15)
def join_date(parts: Sequence[Cell], period: str) -> str:
    """Join a year and what is known of the rest. `period` is 'Q' or 'H' if months do not follow."""
    known = [part.removesuffix(".0") for part in takewhile(bool, map(text, parts))]
    if known and (short := re.fullmatch(r"'?(\d\d?)", known[0])):
        known[0] = str(1969 + (int(short[1]) - 69) % 100)
    known[1:2] = [period + part if part.isdigit() else part for part in known[1:2]]
    for n in range(len(known), 0, -1):
        if re.search(r"\d{4}", known[0]) and is_date(spelling := " ".join(known[:n])):
            return spelling
    return "-".join(filter(None, map(text, parts))) if known else ""
