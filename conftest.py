"""Settings for every test, doctests included."""

import os

os.environ["RAINWIDGETS_OFFLINE"] = "1"
# Tests run side by side, where BLAS threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
