"""A session's labels as files to download.

To add an export, write a generator `write_NAME(labels, raw) -> Iterator[bytes]`, and add it to
`formats.FORMATS`, which drives the route and the Export menu. A format of tables can take its rows from
`pieces`, and one of scenes its raster from `rasters.ClassMap`.
"""
