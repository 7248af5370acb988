"""Read gauges, catchments and rasters from users' files.

``gauge_files`` and ``geodata`` are the entry points, ``formats`` lists the agencies' formats, and
``settings`` holds the arguments and notes of one call. Gauges then pass through five stages, each
in a folder that imports only the stages before it:

1. ``files`` opens paths, archives and binary formats.
2. ``tables`` finds the header and the rows of data.
3. ``columns`` decides what each column holds.
4. ``values`` parses the cells into positions, times and depths in mm.
5. ``assemble`` runs the stages over all files, and joins the results into ``Gauges``.
"""
