from . import contents as contents
from . import packing as packing
from . import project as project
