"""From a loss file to one page and its tables.

``options`` checks what is asked, and reads and fits the file. ``study`` computes every number,
``findings``, ``concerns``, ``verdict`` and ``advice`` say what they mean, and ``output`` fills
``report.html.jinja``, with ``charts`` and ``pairs`` for its layout. ``horizons`` is the command
that gives correlations alone, and both write their files through ``tables``.
"""

from .horizons import correlate
from .options import BREACHES, Options
from .output import headline, write
from .study import Study
from .verdict import next_steps, overall
from .wording import Money

__all__ = [
    "BREACHES",
    "Money",
    "Options",
    "Study",
    "correlate",
    "headline",
    "next_steps",
    "overall",
    "write",
]
