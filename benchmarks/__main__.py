"""``python -m benchmarks [NAME]...`` runs benchmarks, and keeps their tables in ``results/``."""

import argparse
import importlib
import os
import platform
from pathlib import Path

from ._timing import show

NAMES = [
    "simulation",
    "capital",
    "reading",
    "report",
    "capital_study",
    "tail_study",
    "correlation_study",
    "horizon_study",
    "frequency_study",
    "forecast_study",
    "sizes_study",
    "verdict_study",
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {NAMES}; by default all")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark {unknown.pop()!r}; choose from {', '.join(NAMES)}")
    machine = f"{platform.system()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    for name in names:
        table = show(name, importlib.import_module(f"benchmarks.{name}").run())
        about = f"Made by `python -m benchmarks {name}` ({machine}). `{name}.py` has the method."
        file = Path(__file__).parent / "results" / f"{name}.md"
        file.write_text(f"# {name}\n\n{about}\n\n{table}\n", "utf-8")
