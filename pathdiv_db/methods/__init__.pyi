from . import alternatives as alternatives
