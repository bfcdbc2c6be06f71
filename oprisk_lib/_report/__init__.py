"""From a loss file to one page and its tables.

``options`` checks what is asked, and reads and fits the file. ``study`` computes every number,
``findings``, ``verdict`` and ``advice`` say what they mean, and ``output`` fills
``report.html.jinja``, whose figures ``charts`` lays out.
"""

from .options import BREACHES, Options
from .output import headline, write
from .study import Study
from .verdict import next_steps, overall
from .wording import Money

__all__ = ["BREACHES", "Money", "Options", "Study", "headline", "next_steps", "overall", "write"]
