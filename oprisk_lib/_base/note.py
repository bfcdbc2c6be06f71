"""Findings, put into words."""

import shlex
import string
from collections.abc import Callable
from typing import Any

import pandas as pd
import yaml

from .finding import Adjustment, Finding
from .text import count, exact, figure, horizon, listed, percent, rough, rounded

# Writes an amount of the file to so many digits, or exactly if they are None.
Money = Callable[[float, int | None], str]


def as_typed(amount: float, digits: int | None) -> str:
    if digits is None:
        return exact(amount)
    return figure(amount if digits > 2 else rounded(amount, digits))


def start_option(name: str | None, start: float) -> str:
    """The option that fixes where a category's tail starts, or every category's."""
    value = exact(start).replace(",", "")
    return f"--tail-from {shlex.quote(f'{name}={value}' if name else value)}"


class Note(str):
    """A warning: a sentence that also has the attributes of its :class:`Finding`."""

    finding: Finding
    kind: str
    subject: str
    effect: float
    categories: tuple[str, ...]
    adjustment: Adjustment | None


# YAML looks a type up exactly, so it must be told that this one is text.
for _name in ("Dumper", "SafeDumper", "CDumper", "CSafeDumper"):
    if hasattr(yaml, _name):
        getattr(yaml, _name).add_representer(Note, lambda dumper, x: dumper.represent_str(str(x)))


class _Writer(string.Formatter):
    """Knows the forms that the catalogue asks for, as in ``{amount:money}``."""

    def __init__(self, money: Money) -> None:
        self.money = money
        self.forms: dict[str, Callable[[Any], str]] = {
            "money": lambda x: money(x, 3),
            "about": lambda x: money(x, 2),
            "exact": lambda x: money(x, None),
            "typed": lambda x: exact(x).replace(",", ""),
            "start": lambda x: start_option(*x) if x else "--tail-from",
            "figure": figure,
            "horizon": horizon,
            "rough": rough,
            "percent": percent,
            "events": lambda n: count(n, "event"),
            "list": lambda items: listed([self.format_field(x, "") for x in items]),
            "clauses": lambda items: "; ".join(self.format_field(x, "") for x in items),
            "quoted": lambda items: listed([f"“{x}”" for x in items], len(items)),
        }

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Finding):
            return say(value, "text", self.money)
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d}"
        if format_spec in self.forms:
            return self.forms[format_spec](value)
        return format(value, format_spec)


def say(finding: Finding, part: str, money: Money = as_typed) -> str:
    """A finding's "text", "reason", "remedy" or "size"."""
    template = finding.entry[part].replace("{remedy}", finding.entry.get("remedy", ""))
    return _Writer(money).format(template, kind=finding.kind, **finding.facts)


def worded(finding: Finding, money: Money = as_typed) -> Note:
    text = say(finding, "text", money)
    if finding.categories:
        text = f"{listed(finding.categories)}: {text[0].lower()}{text[1:]}"
    note = Note(text)
    note.finding = finding
    for name in ("kind", "subject", "effect", "categories", "adjustment"):
        setattr(note, name, getattr(finding, name))
    return note


def told(text: str, kind: str = "reading", effect: float = 0) -> Note:
    """A finding that brings its own words, since they quote the file."""
    return text if isinstance(text, Note) else worded(Finding(kind, effect, text=text))
