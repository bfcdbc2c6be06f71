"""Run by each test process and each chapter's kernel as it starts, to save time."""

import gc

from IPython import get_ipython

gc.set_threshold(100_000)  # with so many libraries loaded, the usual rate costs 6% of the time

if shell := get_ipython():  # every figure is drawn, but small, since nbval compares no picture
    shell.config.InlineBackend.print_figure_kwargs = {"dpi": 40, "bbox_inches": None}
