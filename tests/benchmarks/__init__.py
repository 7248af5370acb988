"""Benchmarks: python3 run.py bench NAME. Programs get one thread, but `speed` sets its own."""

import os
import sys

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}

if "tests.benchmarks.speed" not in sys.orig_argv:
    os.environ |= ONE_THREAD
