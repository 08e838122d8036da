from . import folder as folder
from .comparison import write_comparison as write_comparison
from .glance import write_glance as write_glance
from .writing import write_report as write_report
