"""Run by each test process and each chapter's kernel as it starts.

With so many libraries loaded, Python's usual rate of garbage collection costs 6% of the time.
"""

import gc

gc.set_threshold(100_000)
