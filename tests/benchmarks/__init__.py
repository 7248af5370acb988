"""Benchmarks: python3 run.py bench NAME. Programs get one thread, unless it sets its own."""

import os
import sys

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "RAYON_NUM_THREADS": "1"}

OWN_THREADS = ("speed", "rain", "release", "browser", "national", "merging", "budgets")

if not {f"tests.benchmarks.{name}" for name in OWN_THREADS} & set(sys.orig_argv):
    os.environ |= ONE_THREAD
