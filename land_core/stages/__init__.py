"""The stages that `fit_geometry` runs, from rows to a geometry.

In order: `points` or, for large data, `landmarks`; `neighbors`; `diffusion`; `tree`; and `atlas`. `frame`
scales rows that are read in chunks, `scene` turns pixels into rows, and `words` and `views` prepare what the
model's experts read.
"""
