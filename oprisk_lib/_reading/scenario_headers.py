"""What the header of a scenario's column says. No word of a column in use is ignored.

One word changes what the cells mean: a '10-year probability' is not a yearly one, and a 'total
loss' is not a single one. Such words cannot all be foreseen, so the harmless ones are listed.
"""

import re
from typing import Any

from .cells import listing, plain, quote, text
from .header import hints, words
from .units import currency_of, read_unit

PERIOD = r"\b(years|yrs|return|recurrence|once|every|(1|one) in|jahren?)\b|wiederkehr"
YEARLY = r"\b((per|a|each|every) (year|yr|annum)|annual\w*|yearly|p a)\b"
CHANCE = r"probability|likelihood|chance"
PERCENT = r"%|\b(percent(age)?|per cent|pct|prozent)\b"
_COUNTED = r"\b(number|no|count|rate|events|occurrences|times|losses (per|a|each|every))\b"
_HORIZON = r"\b([2-9]|\d\d|two|three|five|ten|twenty) ?(years?|yrs?)\b|decade"
# A column with such a word gives way to any other that has its role.
_LAST_RESORT = {"years": "month|quarter|week|days", "loss": YEARLY}

# Each pattern is a word or phrase that is understood, or that leaves the meaning as it is.
_ANYWHERE = (
    r"the|an?|of|in|for|scenarios?|events?|incidents?|risk|op|operational|loss|amount|severity"
    r"|impact|value|estimated?|est|best estimate|assessed|assessment|assumed|approx\w*|expert"
    r"|workshop|agreed|approved|final|revised|current|residual|inherent|gross|net|optional|required"
)
_KNOWN = {
    "loss": (
        r"(per|each) (event|incident|occurrence|loss)|single|individual|one off|(loss)?amounts?"
        r"|amt|losses|costs?|size|damages?|paid|incurred|financial|monetary|direct|potential|possible"
        r"|plausible|probable maximum|worst case|severe|extreme|stress(ed)?|tail|large(st)?"
        r"|max(imum)?|min(imum)?|at least|(greater|more|larger) than|above|over|exceed\w*|level"
        r"|threshold|if it occurs|units?|(local |reporting )?currency|lcy|ccy|us|swiss|francs"
        r"|pounds|sterling|(19|20)\d\d( prices)?|nominal|real"
        r"|(before|after|net of|gross of) (insurance|recovery|recoveries|mitigation|controls)"
        r"|(brutto|netto)?(verlust|schadens?)?(betrag|hohe)?|montant|perte|import[eo]|monto|valor"
        r"|bedrag|kwota|castka|tutarı?|сумма|(损失|損失)?金[額额]|סכום|brute?|nette|de|du|la|en|w|в"
    ),
    "years": (
        rf"{YEARLY}|{PERCENT}|((1|one|once) in|every)( [xn]| how many)?|1 [xn]|0 1|1 ?y(r|ear)?"
        r"|(one|next|(in|within) (1|one|a|any|any one|any given|the next)) (year|yr)"
        r"|(frequency|probability|rate|events) y(r|ear)?|(mean |average )?time between"
        r"|((return|recurrence|time) |^)(period|interval|time)( (in )?y(r|ear)?)?"
        rf"|{CHANCE}|years|yrs|return|recurrence|once|interval|between|losses|number|no|count"
        r"|times|occurrences?|occurring|exceedance|frequen(cy|z|ce|za)|freq|rate|expected|mean"
        r"|average|poisson|lambda|aep|rp|annuelle|jahren?|pro jahr|alle|(eintritts)?haufigkeit"
        r"|wiederkehr(periode|intervall|zeit)?"
    ),
    "factor": (
        r"fa[ck]tor|uncertainty|error|range|multiplicative|multiplier|multiple|times|x|confidence"
        r"|95 %( (confidence )?(interval|level|ci))?"
    ),
}
_ADVICE = {
    "loss": "a single loss, not a total or an average, under a header such as 'loss (EUR m)'",
    "years": "the mean time between such losses under 'years' (10% in ten years is once in 95)",
    "factor": "under 'factor' how many times larger or smaller the loss may be, at 95% confidence",
}
_WORD = re.compile(r"\b[A-Za-z]{1,2}\$|[^\W_]+|[%‰‱]")  # HK$ is one
# What is left of a scale such as '000s, x1000 or 10^6 once it is split into words.
_PART_OF_SCALE = re.compile(r"x?(1?0+|1)s?|10[345689]|1e\d*|\d|th?|s|x|kilo")


def role_of(name: Any) -> str:
    """Return 'loss', 'years', 'factor', 'category' or ''."""
    spelling = words(name)
    if re.search(r"(?<!risk )\bfa[ck]tor\b|uncertainty", spelling):
        return "factor"
    if re.search(f"{PERIOD}|{CHANCE}|frequen|haufigkeit|^(rate|period)$", spelling):
        return "years"
    is_money = hints(name, "amount") or "impact" in spelling
    if re.search(YEARLY, spelling) and (not is_money or re.search(_COUNTED, spelling)):
        return "years"
    if hints(name, "prose") or hints(name, "identifier"):
        return ""
    if hints(spelling.rpartition(" ")[2], "category"):
        return "category"
    if is_money:
        return "loss"
    return "category" if hints(name, "category") else ""


def is_last_resort(name: str, role: str) -> bool:
    return role in _LAST_RESORT and re.search(_LAST_RESORT[role], words(name)) is not None


def check_words(name: str, role: str) -> None:
    """Refuse a column whose header has a word that is neither understood nor harmless."""
    found = _WORD.findall(re.sub("(?<=[a-z])(?=[A-Z])", " ", text(name)))
    if role == "loss":
        scaled = read_unit(name).scale != 1
        found = [word for word in found if not _states_unit(word, scaled)]
    known = rf"(?<!\S)({_KNOWN[role]}|{_ANYWHERE})(?!\S)"
    if unknown := re.sub(known, "", plain(" ".join(found))).split():
        raise ValueError(
            f"cannot read the column {quote(name)}, as {listing(map(quote, unknown))} could change "
            f"its meaning; give {_ADVICE[role]}"
        )


def check_titles(name: str, titles: list[str]) -> None:
    """Refuse a chance or frequency that names no period, under a title that names a long one."""
    if re.search(f"{PERIOD}|{YEARLY}", words(name)):
        return
    for title in titles:
        if re.search(_HORIZON, words(title)):
            raise ValueError(
                f"cannot tell whether the column {quote(name)} is for one year, under the title "
                f"{quote(title.strip())}; put 'annual' in its header, or give {_ADVICE['years']}"
            )


def _states_unit(word: str, scaled: bool) -> bool:
    """Say whether a word is a currency, or part of the scale of a header that is `scaled`."""
    if currency_of(word):
        return True
    if not scaled:
        return False
    return read_unit(f"in {word}").scale != 1 or bool(_PART_OF_SCALE.fullmatch(plain(word)))
