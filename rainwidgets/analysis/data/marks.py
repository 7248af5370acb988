"""The marks that tell a plain reading from a corrected, spread or filled value."""

import numpy as np
from numpy.typing import NDArray

Marks = NDArray[np.uint8]

# In rising order, so that a value which is several of these takes the largest.
READ = np.uint8(0)
CORRECTED = np.uint8(1)  # a reading that was moved or rescaled
SPREAD = np.uint8(2)  # the gauge's own rain, shared among steps by estimate
FILL = np.uint8(3)  # made from other gauges
