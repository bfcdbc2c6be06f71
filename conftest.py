"""Make nbval compare typeset equations too, which it passes over by default."""

from typing import Any


def pytest_collectstart(collector: Any) -> None:
    if hasattr(collector, "skip_compare"):
        collector.skip_compare = tuple(x for x in collector.skip_compare if x != "text/latex")
