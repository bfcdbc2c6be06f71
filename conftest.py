"""Make nbval compare equations and guard the small core, and share out the tests."""

import os
import re
import runpy
from pathlib import Path
from typing import Any

import nbformat
import pytest

CORE_CHAPTERS = ("01", "02", "03", "04", "05", "06")
SHARE_THE_SITE = "test_(sliders|mechanism|pages|publishing)"
STAYED_SMALL = """import sys
assert not {"oprisk_lib._reading", "oprisk_lib._fitting"} & set(sys.modules)"""


def pytest_configure() -> None:
    os.environ["PYTHONSTARTUP"] = startup = str(Path(__file__).parent / "tests" / "startup.py")
    runpy.run_path(startup)


def pytest_runtest_setup(item: Any) -> None:
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("it needs the signals, links or permissions of POSIX")


def pytest_collectstart(collector: Any) -> None:
    if hasattr(collector, "skip_compare"):
        collector.skip_compare = tuple(x for x in collector.skip_compare if x != "text/latex")
        # A picture's bytes differ between builds of matplotlib, so nbval compares no image. This
        # does the same for one inside HTML, whose text and script are still compared.
        collector.sanitize_patterns[r"data:image/png;base64,[\w+/=]+"] = "a picture"


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector: Any) -> Any:
    """End each chapter on the mathematics with a test that it loaded neither reader nor fit."""
    report = yield
    if collector.path.suffix == ".ipynb" and collector.path.name.startswith(CORE_CHAPTERS):
        last, cell = report.result[-1], nbformat.v4.new_code_cell(STAYED_SMALL)
        details = {"cell_num": last.cell_num + 1, "cell": cell, "options": last.options}
        report.result.append(type(last).from_parent(collector, name="Small core", **details))
    return report


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config: Any, log: Any) -> Any:
    """Keep each file in one process, and the tests of the built book together, to build it once."""
    from xdist.scheduler import LoadFileScheduling

    class Scheduler(LoadFileScheduling):
        def _split_scope(self, nodeid: str) -> str:
            return re.sub(SHARE_THE_SITE, "test_book", super()._split_scope(nodeid))

    return Scheduler(config, log)
