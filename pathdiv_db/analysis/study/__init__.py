"""Studies: many methods on many pairs, spread over processes or a cluster.

`pairs` and `methods` say what to do, `ledger` keeps the plan and what is done of it, `tasks` are
the units of work, `workers` and `cluster` carry them out, and `conduct` and `tuning` lead.
"""
