from . import alternatives as alternatives
from . import labels as labels
from . import strategies as strategies
from . import optimum as optimum
