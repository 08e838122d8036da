from . import balance as balance
from . import export as export
from . import plots as plots
from . import qgis as qgis
from . import report as report
from . import simulation as simulation
