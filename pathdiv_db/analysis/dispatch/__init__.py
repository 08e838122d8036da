"""A route for each vehicle, in order of departure, around those that are under way."""

import lazy_loader

# Each module is imported on first use, because most bring a heavy library with them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
