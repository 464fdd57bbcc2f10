"""Single cells: python -m benchmarks.cells markers PBMC.h5ad | scale [CELLS [PYTHON]]

`markers` counts the questions that name a usual marker gene, in Scanpy's `10x_pbmc68k_reduced.h5ad`.
`scale` times a simulated file, and its export beside anndata's own reading and writing of it.
"""

import csv
import io
import re
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np

from benchmarks.live import live_server

QUESTIONS, GENES, GENES_A_CELL, TYPES = 40, 20_000, 2000, 10
# Textbook markers of blood cells, by a word in the names of the file's classes.
MARKERS = {
    "CD4|CD8": {"CD3D", "CD3E", "IL7R", "CD8A", "CD8B"},
    "NK|Cytotoxic T": {"GNLY", "NKG7", "KLRB1"},
    "CD19": {"CD79A", "CD79B", "MS4A1"},
    "Monocyte": {"CD14", "LYZ", "S100A8", "FCGR3A", "MS4A7"},
    "Dendritic": {"FCER1A", "CST3"},
    "CD34": {"CD34"},
}
PEER = """import anndata, resource, sys, time
start = time.perf_counter()
cells = anndata.read_h5ad(sys.argv[1])
cells.write_h5ad(sys.argv[2])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
print(f"anndata reads and writes the export: {time.perf_counter() - start:.1f} s, {peak:.0f} MB")
print(cells.obs["land_label"].value_counts().to_dict())
"""


def markers(path: str) -> None:
    usual, own = Counter[str](), Counter[str]()
    with TemporaryDirectory() as folder, live_server(Path(folder)) as server:
        session, api = server.start_session(Path(path)), server.api
        cells = list(csv.DictReader(io.StringIO(api.get(f"{session}/export").text)))
        for _ in range(QUESTIONS):
            row = api.post(f"{session}/next").json()["row"]
            page = api.get(api.base_url.join(f"/fragments{session}/question?row={row}")).text
            lists = {
                "The neighbourhood's markers": re.findall('data-pin="(.*?)"', page),
                "The cell's own top genes": cells[row]["top_genes"].split(", "),
            }
            for name, named in lists.items():
                found = [kind for kind, genes in MARKERS.items() if genes.intersection(named)]
                usual[name] += bool(found)
                own[name] += any(re.search(kind, cells[row]["bulk_labels"]) for kind in found)
            api.put(f"{session}/answers/{row}", json={"label": cells[row]["bulk_labels"]})
    for name, count in usual.items():
        print(f"{name}: {count} of {QUESTIONS} name a usual marker, and {own[name]} one of the cell's type.")


def simulate(path: Path, cells: int) -> None:
    """Counts, in which each type of cell has thirty genes of its own."""
    random, step = np.random.default_rng(0), GENES // GENES_A_CELL
    with h5py.File(path, "w") as root:
        matrix = root.create_group("X")
        matrix.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0"})
        matrix.attrs["shape"], matrix["indptr"] = (cells, GENES), np.arange(cells + 1) * GENES_A_CELL
        data = matrix.create_dataset("data", cells * GENES_A_CELL, "f4")
        indices = matrix.create_dataset("indices", cells * GENES_A_CELL, "i4")
        for start in range(0, cells, 1000):
            types = np.arange(start, min(start + 1000, cells)) % TYPES
            offsets = random.integers(step, size=(len(types), GENES_A_CELL))
            counts = random.integers(1, 4, offsets.shape)
            offsets[:, :30], counts[:, :30] = types[:, None], 5 * counts[:, :30]
            span = slice(start * GENES_A_CELL, start * GENES_A_CELL + counts.size)
            data[span], indices[span] = counts.ravel(), (offsets + step * np.arange(GENES_A_CELL)).ravel()
        for name, count in (("obs", cells), ("var", GENES)):
            frame = root.create_group(name)
            frame["_index"] = [f"{name}{number}" for number in range(count)]
            frame.attrs.update({"encoding-type": "dataframe", "encoding-version": "0.1.0"})
            frame.attrs.update({"_index": "_index", "column-order": []})


def scale(cells: str = "100000", python: str = sys.executable) -> None:
    """`python` is an interpreter that has anndata, which would hold this environment's pandas back."""
    with TemporaryDirectory() as name:
        simulate(path := Path(name) / "cells.h5ad", int(cells))
        with live_server(Path(name) / "data", watched=True) as server:
            session, api = server.start_session(path), server.api
            api.post(f"{session}/pins", json={"add": [f"var{number}" for number in range(TYPES)]})
            seconds: dict[str, list[float]] = {"question": [], "pinned": [], "markers": []}
            for _ in range(QUESTIONS):
                row = api.post(f"{session}/next").json()["row"]
                api.put(f"{session}/answers/{row}", json={"label": str(row % TYPES)})
                api.get(session)  # The progress panel computes all labels in any case.
                for part, address in zip(
                    seconds, (f"question?row={row}", f"rows/{row}/pinned", "markers"), strict=True
                ):
                    start = time.perf_counter()
                    api.get(api.base_url.join(f"/fragments{session}/{address}"))
                    seconds[part].append(time.perf_counter() - start)
            server.stage = "Exporting"
            with api.stream("GET", f"{session}/export?format=h5ad") as reply, path.open("wb") as file:
                file.writelines(reply.iter_bytes())
        for stage, cost in server.stages.items():
            print(f"{stage}: {cost.seconds:.1f} s, {cost.peak_bytes / 1e6:.0f} MB")
        print({part: f"{1000 * np.median(times):.0f} ms" for part, times in seconds.items()}, flush=True)
        subprocess.run([python, "-c", PEER, path, path], check=True)


if __name__ == "__main__":
    (markers if sys.argv[1] == "markers" else scale)(*sys.argv[2:])
