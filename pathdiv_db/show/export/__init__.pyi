from . import formats as formats
from . import results as results
