"""Reading losses, exposures and scenarios from files as people really save them.

`losses.py` holds the steps, and `period_totals`, `series` and `scenarios` (with
`scenario_headers`) borrow from them:

1. Rows from a file: `sources`, with `encoding`, `code_pages`, `workbook` and `limits`.
2. The columns in use: `table`, with `header` and `columns`.
3. What one cell says: `cells`, `spellings` (of dates), `amounts` and `units`.
4. What a column says: `dates`, `table_unit`, `totals`, `money`, `events` and `categories`.

Totals by period also have `layouts`, `periods` and `sums`.
"""

from .amounts import parse_amount
from .dates import settle_resolution
from .losses import Losses, read_losses
from .period_totals import guess_rows, read_totals
from .periods import Evenness, evenness
from .scenarios import read_scenarios
from .series import read_series
from .spellings import DAY
from .units import Unit, read_unit

__all__ = [
    "DAY",
    "Losses",
    "Unit",
    "Evenness",
    "evenness",
    "guess_rows",
    "read_totals",
    "read_unit",
    "parse_amount",
    "read_series",
    "read_losses",
    "read_scenarios",
    "settle_resolution",
]
