"""Many trips at once: spread a demand over routes so that congestion costs least.

`demand` reads the trips and `congestion` says what they do to a road. `solve` alternates `search`
(new routes) with `shift` (moving trips between them), and `even` evaluates a strategy instead.
"""
