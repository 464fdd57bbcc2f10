"""The worker that lays out a map, and saves it beside the rows."""

import os
import sys
import traceback

from app.jobs.layouts import LayoutJob
from app.jobs.messages import Report
from app.jobs.worker import attach


def main() -> None:
    """Run the one job that comes on standard input."""
    job = LayoutJob.model_validate_json(sys.stdin.buffer.readline())
    # The map gets one core at most, at a low priority. The libraries read these variables as they load.
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    send = attach(niceness=10)
    try:
        from app.store.geometry_files import layout_path, load_geometry, load_layout, save_layout
        from land_core.exploring.layout import fit_layout

        geometry = load_geometry(job.geometry)
        path = layout_path(job.rows, geometry)
        if load_layout(path) is None:
            save_layout(fit_layout(geometry), path)
        send(Report(progress=1))
    except Exception as error:
        traceback.print_exc()
        send(Report(error=repr(error)))


if __name__ == "__main__":
    main()
