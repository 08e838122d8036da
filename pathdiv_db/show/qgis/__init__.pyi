from . import contents as contents
from . import project as project
