"""Reading losses, exposures and scenarios from files as people really save them.

`losses.py` holds the steps, and `scenarios.py` (with `scenario_headers`) borrows from them:

1. Rows from a file: `sources`, with `encoding`, `code_pages`, `workbook` and `limits`.
2. The columns in use: `table`, with `header` and `columns`.
3. What one cell says: `cells`, `spellings` (of dates), `amounts` and `units`.
4. What a column says: `dates`, `table_unit`, `totals`, `money` and `categories`.
"""

from .dates import settle_resolution
from .losses import Losses, read_losses, read_series
from .scenarios import read_scenarios
from .spellings import DAY
from .units import Unit, read_unit, split_scale

__all__ = [
    "DAY",
    "Losses",
    "Unit",
    "read_unit",
    "split_scale",
    "read_series",
    "read_losses",
    "read_scenarios",
    "settle_resolution",
]
