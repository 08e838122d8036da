from . import cluster as cluster
from . import frames as frames
from . import routing as routing
