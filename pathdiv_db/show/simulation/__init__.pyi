from . import maps as maps
from . import page as page
