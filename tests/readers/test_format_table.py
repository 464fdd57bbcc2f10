"""The tables of formats and extractors name their functions, so no import checks them."""

import subprocess
import sys
from pkgutil import resolve_name

from app.features import EXTRACTORS
from app.readers.formats import FORMATS, PLAIN_TEXT, Lazy


def test_every_named_function_exists():
    fields = [field for known in (*FORMATS, PLAIN_TEXT) for field in vars(known).values()]
    assert all(callable(field.load()) for field in fields if isinstance(field, Lazy))
    assert all(callable(resolve_name(name)) for name in EXTRACTORS.values())


def test_grouping_an_upload_loads_no_library_of_a_format(tmp_path):
    (file := tmp_path / "a.csv").write_text("a,b\n1,2\n")
    script = """
import pathlib, sys
from app.ingest import Upload, group_uploads
group_uploads([Upload("a.csv", pathlib.Path(sys.argv[1]))])
print({"h5py", "PIL", "pyarrow", "python_calamine", "scipy.io", "tifffile"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script, file], text=True) == "set()\n"
