from . import formats as formats
from . import results as results
from . import target as target
