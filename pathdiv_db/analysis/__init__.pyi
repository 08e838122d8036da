from . import balance as balance
from . import study as study
