from . import network as network
from . import results as results
from . import running as running
from . import scenario as scenario
