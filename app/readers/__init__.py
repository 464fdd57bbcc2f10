"""From the bytes of uploaded files to a source of rows.

`formats` has the table of formats, and says how to add one. The readers lie in a package for each kind of
data: `tables`, `arrays`, `sparse`, `scenes`, `images` and `references`; `text_files` reads folders of texts
and of `documents`. Each is given a `reading.Reading`, and returns one of the classes in `source`.
"""

from app.readers.formats import read

__all__ = ["read"]
