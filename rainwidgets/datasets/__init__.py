from .printed import paper_table  # noqa: F401
from .random_fields import synthetic  # noqa: F401
from .shimen_storms import shimen  # noqa: F401
from .snowy_range_gauges import *
from .johor_network import *
from .feitsui_gauges import *
from .wu_river_storms import *
