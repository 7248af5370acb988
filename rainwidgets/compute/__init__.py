"""The mathematics. Arrays go in and come out, and only numpy and scipy are used.

Rain is in mm and lengths are in metres. ``xy`` is points by 2, and ``values`` is time steps by
gauges with NaN for a missing reading. ``each`` is ``map``, or a version of it that uses threads.
In equations, A' is the transpose of A and inv(A) is its inverse.
"""
