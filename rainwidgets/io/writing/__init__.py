"""Write results to files.

The entry points are in ``grids``, ``series``, ``tables`` and ``geojson``.
"""
