"""``python -m benchmarks [NAME]...`` prints a Markdown table for each benchmark."""

import argparse
import importlib
import os
import platform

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
    "sizes_study",
    "verdict_study",
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {NAMES}; by default all")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark {unknown.pop()!r}; choose from {', '.join(NAMES)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names:
        show(name, importlib.import_module(f"benchmarks.{name}").run())
