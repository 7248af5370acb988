from .printed import paper_table  # noqa: F401
from .random_fields import synthetic  # noqa: F401
from .shimen_storms import shimen  # noqa: F401
