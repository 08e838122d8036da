"""Many trips at once: spread a demand over routes so that congestion costs least.

`demand` reads the trips and `congestion` says what they do to a road. `solve` alternates `search`
(new routes) with `shift` (moving trips between them), and `even` evaluates a strategy instead.
"""

import lazy_loader

# Each module is imported on first use, because most bring a heavy library with them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
