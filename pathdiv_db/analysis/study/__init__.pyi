from . import conduct as conduct
from . import request as request
from . import results as results
from . import showcase as showcase
from . import tuning as tuning
