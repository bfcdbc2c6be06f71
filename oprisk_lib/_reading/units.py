"""The scale and currency of amounts, as in "Loss (EUR '000)", from the words that state them."""

import re
from collections.abc import Sequence
from itertools import groupby
from math import isnan, nan, prod
from typing import NamedTuple

from .cells import text

_CODE = re.compile(
    "AED|ARS|AUD|BDT|BGN|BHD|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|GHS|HKD|HRK|HUF|IDR|ILS|"
    "INR|ISK|JPY|KES|KRW|KWD|KZT|LKR|MAD|MXN|MYR|NGN|NOK|NZD|OMR|PEN|PHP|PKR|PLN|QAR|RON|RSD|RUB|"
    "SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|XAF|XOF|ZAR"
)
# A sign that several countries share stands only for itself.
_SIGNS = dict(
    re.findall(
        r"(\S+)=(\S+)",
        "€=EUR EURO=EUR EUROS=EUR £=GBP US$=USD C$=CAD CA$=CAD A$=AUD AU$=AUD NZ$=NZD HK$=HKD "
        "S$=SGD R$=BRL ₹=INR ₩=KRW ₽=RUB РУБ=RUB ₺=TRY ₪=ILS ZŁ=PLN KČ=CZK FT=HUF 円=JPY 元=CNY "
        "RMB=CNY YUAN=CNY 人民币=CNY 美元=USD 欧元=EUR 歐元=EUR 港元=HKD 日元=JPY YEN=JPY 원=KRW "
        "달러=USD TL=TRY ГРН=UAH РУБЛЕЙ=RUB DOLLAR=$ DOLLARS=$ RUPEES=Rs "
        "$=$ ¥=¥ ￥=¥ KR=kr FR=Fr RS=Rs R=R",
    )
)
_SCALES = {
    0.01: "cents|pence",
    10: "tens?|十|십",
    100: "hundreds?|百|백",
    1e3: r"k|thousands?|thous?|thsd?|tsd|tausend|milliers?|miles|milhar(es)?|migliaia|duizend(en)?"
    r"|tus(en|ind)\w*|tys(i\w+)?|tis(íc\w*)?|tuhat\w*|nghìn|ezer|bin|ribu"
    r"|т[ыи]с(яч\w*)?|χιλ\w*|אלפי\w*|ألف|آلاف|千|천",
    1e4: "wan|万|萬|만",
    1e5: "lakhs?|lacs?",
    1e6: r"mm?|mn|mio|mill|mln|mil+[ijyhl][oóõö]\w*|juta|triệu|млн|миллион\w*|εκατ\w*|מיליו\w+"
    "|مليون",
    1e7: "cr|crs|crores?",
    1e8: "亿|億|억",
    1e9: r"b|bn|bln|billions?|md|mrd|mld|mil+[ijy][aá]r\w*|bilh\w+|млрд|миллиард\w*",
    1e12: "tn|trn|trillions?|兆",
    # Words that differ between languages, and misspellings.
    nan: r"mil|bil|bio|bill?[ij]?on[ei]\w*|myriads?|dozens?|scaled|\w*(thous[ae]?n|illion)\w*",
}
_WEAK = re.compile(r"k|mm?|b|md|cr|tn|bin|miles|wan|tens?|\d.*")  # often mean something else
_LEAD = re.compile(r"in|en|em|i|w|v|в|x|×|\*|units?|einheit|unité|单位|單位|単位|단위")
_BOUND = re.compile(
    r"[<>≥≤]|above|over|below|under|than|least|exceed\w*|excess|threshold|schwelle|limit|total"
    r"|min(imum)?|max(imum)?|top|per|cap(ped)?|ab|über|from|to"
)
_ADJECTIVE = re.compile(
    r"u?s|constant|current|real|nominal|whole|full|local|net|gross|\w+(ian|ese|ish)|swiss|new"
)
_MONEY = re.compile(
    r"amounts?|amt|loss(es)?|costs?|fines?|penalt\w+|settlements?|damages?|values?|gross|net|paid"
    r"|severity|impact|betrag|montant|import[eo]"
)
# A currency that a scale may be joined to, as in kEUR; but 'mars', 'mils' and 'kron' are words.
_JOINED = rf"[$€£¥₹]|(?!ars|ils|isk|ron|sar)(?:{_CODE.pattern.lower()}|euros?|rmb|kr|ft)\b"
_FAR_EAST = "人民币|[美欧歐港日]?元|円|원|달러"
_RESPELT = {
    r"10(?:\^|\*\*)(\d\d?)|\b1e\+?(\d\d?)\b": lambda m: f" {10 ** int(m[1] or m[2])} ",
    rf"\b(t|th\.?|kilo) ?(?={_JOINED})|\be(?=ft\b)|(?<=r\$ )mil\b|\bmil(?= millones)": "k ",
    r"\bmil\.": "mln ",
    r"(?<=[$€£])([km])s\b|\b(mn|mln|bn)s\b": r"\1\2",
    "(thousands|millions|billions)": r" \1",
    "लाख": "lakh",
    "करोड़?": "crore",
    rf"\b(k|mm?|mn|md|mrd|mio)(?={_JOINED})": r"\1 ",
    r"\b([a-z]{3}|rs)(k|mm?|mn|bn)\b": lambda m: f"{m[1]} {m[2]}" if currency_of(m[1]) else m[0],
    rf"[十百千万萬亿億兆십백천만억]+(?={_FAR_EAST}|\W|$)": lambda m: f" {' '.join(m[0])} ",
    f"({_FAR_EAST})": r" \1 ",
    r"(?<=00)['’]?s\b|\b(of|de|di|d)\b|(?<![\d,.])(19|20)\d\d(?!\d)": " ",
    r"\b[a-z][&/][a-z]\b": "abbreviation",  # M&A, m/m
}
_TOKEN = re.compile(r"\d{1,3}(?:[,.'’ ]\d{2,3})+(?!\d)|\d+|(?<![a-z])[a-z]{1,2}\$|[^\W\d]+|\S")


class Unit(NamedTuple):
    """A scale (1 if none is stated, NaN if one seems to be but is unreadable) and a currency."""

    scale: float = 1.0
    currency: str = ""

    def label(self) -> str | None:
        words = {1: "", 1e3: "thousand", 1e6: "million", 1e9: "billion"}
        currency = "dollars" if self.currency == "$" and self.scale != 1 else self.currency
        return f"{words.get(self.scale, f'{self.scale:,.15g}')} {currency}".strip() or None


def currency_of(mark: str) -> str:
    """Return the currency that a sign or code stands for, or '' if it is neither."""
    mark = mark.upper().rstrip(".")
    return mark if _CODE.fullmatch(mark) else _SIGNS.get(mark, "")


def most_specific(marks: set[str]) -> set[str]:
    """Drop a sign that several countries use when a code beside it says which one is meant."""
    shared = {"$": "USD CAD AUD NZD HKD SGD MXN", "¥": "JPY CNY", "kr": "SEK NOK DKK ISK"}
    shared |= {"Rs": "INR PKR LKR", "Fr": "CHF", "R": "ZAR"}
    return {mark for mark in marks if not marks.intersection(shared.get(mark, "").split())}


def _factor(token: str) -> float | None:
    if token[0].isdecimal():
        digits = re.sub(r"\D", "", token)
        if re.fullmatch("000+", digits):
            return 10.0 ** len(digits)
        return float(digits) if re.fullmatch("10*", digits) else nan
    return next((scale for scale, words in _SCALES.items() if re.fullmatch(words, token)), None)


def read_unit(header: str, *, title: bool = False) -> Unit:
    """Read a column's header, or a title, where a number is less likely to be a scale."""
    spelling = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", text(header)[:300]).casefold()
    spelling = re.sub("10([³⁴⁵⁶⁸⁹])", lambda m: f"10^{'345689'['³⁴⁵⁶⁸⁹'.index(m[1])]}", spelling)
    for pattern, replacement in _RESPELT.items():
        spelling = re.sub(pattern, replacement, spelling)  # type: ignore[call-overload]
    tokens = _TOKEN.findall(spelling)
    start = 0
    scales = set()
    for is_scale, group in groupby(tokens, lambda token: _factor(token) is not None):
        run = list(group)
        if is_scale:
            scales.add(_scale(tokens[:start], run, tokens[start + len(run) :], title))
        start += len(run)
    for lead, word, then in zip(tokens, tokens[1:], tokens[2:], strict=False):
        known = _factor(word) is not None or currency_of(word) or _ADJECTIVE.fullmatch(word)
        if lead == "in" and word.isalpha() and not (known or title) and currency_of(then):
            scales.add(nan)  # as in 'Loss in grands of EUR'
    read = {scale for scale in scales if scale != 1 and not isnan(scale)}
    scale = read.pop() if len(read) == 1 else nan if scales - {1} else 1.0
    # Marks such as R, Fr and Ft are taken for currencies only beside a scale.
    marks = (token for token in tokens if scale != 1 or token not in ("r", "fr", "ft", "kr", "rs"))
    stated = most_specific(set(map(currency_of, marks)) - {""})
    return Unit(scale, stated.pop() if len(stated) == 1 else "")


def _scale(before: list[str], run: list[str], after: list[str], title: bool) -> float:
    """Judge a run of words such as '100 million' by its neighbours: 1 if it is not a scale."""
    set_apart = before[-1:] in ([], ["("], ["["], [","])
    before, after = (
        [token for token in side if token not in "()[],.:;'’-/"] for side in (before, after)
    )
    priced = any(map(currency_of, before[-1:] + after[:1]))
    lead = next((token for token in reversed(before) if not currency_of(token)), "")
    scale = float(prod(_factor(token) or nan for token in run))
    last = all(map(currency_of, after))
    numeral = bool(re.match(r"(?!000)\d", run[0]))
    # In a title, 'Threshold in EUR: 10,000' has its bound further off.
    context = set(before) - {"from", "to"} if title and currency_of("".join(before[-1:])) else set()
    bounded = any(map(_BOUND.fullmatch, {lead, *context}))
    if lead in ("a", "one", "dr") or numeral and (bounded or after[:1] in (["+"], ["or"], ["and"])):
        return 1.0
    if numeral and len(run) == 1 and not run[0].endswith("000"):
        return scale if lead in ("x", "×", "*") or (priced and _LEAD.fullmatch(lead)) else 1.0
    firm = priced or not all(map(_WEAK.fullmatch, run)) or run[0].startswith("000")
    if _LEAD.fullmatch(lead) and (firm or last):
        return scale
    if title:
        alone = priced or not before or run[-1].endswith(("s", "000"))
        return scale if last and alone and not numeral else 1.0
    if firm or last and numeral:
        return scale
    # 'Loss (m)' and 'loss_k' state a scale. 'Schedule M' and 'loss_b' might; 'Plan B' does not.
    attached = set_apart or last and bool(_MONEY.fullmatch(lead))
    if last and run[0] in ("k", "m", "mm"):
        return scale if attached else nan
    return nan if len(run[0]) > 1 or attached and before else 1.0


def split_scale(cell: str) -> tuple[str, float | None]:
    """Take the scale word out of an amount: '€1.5m' gives '€1.5' and 1e6. None if it has none."""
    if parts := re.fullmatch(r"(\D*\d[\d.,' ]*)((?:[^\W\d]|[ .$€£¥₹₽₩])+)([)-]?)", cell):
        words = re.sub(rf"(?i)({_JOINED}|{_FAR_EAST})", r" \1", parts[2]).replace(".", " ").split()
        unit = read_unit(f"in {parts[2]}")
        known = all(currency_of(w) or read_unit(f"in {w}").scale == unit.scale for w in words)
        credit = parts[2].strip(" .").lower() == "cr" and not re.match("(?i)rs|inr|₹", cell)
        if known and unit.scale != 1 and not credit:
            return f"{parts[1]} {unit.currency}".strip() + parts[3], unit.scale
    return cell, None


def stated_unit(header: str, titles: Sequence[str]) -> tuple[Unit, str]:
    """Return the unit of a column, and the text that states its scale: the header or a title."""
    own = read_unit(header)
    for title in titles if own.scale == 1 else ():
        if (unit := read_unit(title, title=True)).scale != 1:
            return Unit(unit.scale, own.currency or unit.currency), title
    return own, header
