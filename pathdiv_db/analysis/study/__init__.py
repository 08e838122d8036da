"""Studies: many methods on many pairs, spread over processes or a cluster.

`pairs` and `methods` say what to do, `ledger` keeps the plan and what is done of it, `tasks` are
the units of work, `workers` and `cluster` carry them out, and `conduct` and `tuning` lead.
"""

import lazy_loader

# Each module is imported on first use, because most bring a heavy library with them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
