"""Tests of a fit against the record."""

from .amounts import Amounts
from .backtest import backtest
from .diagnostics import diagnostics, total_label
