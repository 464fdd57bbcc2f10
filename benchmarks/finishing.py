"""The effort until the plan says that 95% of all labels are proven right, through a real server.

python -m benchmarks.finishing DATA_FOLDER [--only SET ...] [--keep FOLDER] [--runs 3]

A single answer or a correction costs 1, and a glance at a row of a screenful 0.25. That is an assumption.
"""

import argparse
import csv
import io
from collections import Counter
from collections.abc import Iterator

import numpy as np

from benchmarks import work
from benchmarks.datasets import vector_sets
from benchmarks.live import LiveServer

TARGET = 0.95


def finish(server: LiveServer, dataset: str, truth: list[str]) -> list[float]:
    """The effort of each kind of step and of all, the attempts, and the percentage of labels right."""
    api, session = server.api, server.new_session(dataset, accuracy_target=TARGET)
    efforts, plan = Counter[str](), api.get(f"{session}/plan").json()
    while (step := plan["step"]) != "done":
        if step == "check":
            batch = api.post(f"{session}/next-batch").json()
            right = [row for row in batch["rows"] if truth[row] == batch["label"]]
            odd = [{"row": row, "label": truth[row]} for row in batch["rows"] if row not in right]
            api.post(f"{session}/batches", json={"label": batch["label"], "rows": right, "odd": odd})
        else:
            if step == "audit":
                api.post(f"{session}/proof")
            row = api.post(f"{session}/next").json()["row"]
            api.put(f"{session}/answers/{row}", json={"label": truth[row]})
        before, plan = plan, api.get(f"{session}/plan").json()
        efforts[step] += plan["effort_spent"] - before["effort_spent"]
    labels = [line["land_label"] for line in csv.DictReader(io.StringIO(api.get(f"{session}/export").text))]
    steps = [efforts[step] for step in ("answer", "check", "audit")]
    return [*steps, sum(steps), plan["proof"]["attempt"] or 0, 100 * np.mean(np.array(labels) == truth)]


def _sets(args: argparse.Namespace) -> Iterator[tuple[str, LiveServer, str, np.ndarray]]:
    with work.served_jobs(args.data, args.only, args.keep) as (server, jobs):
        for job in jobs:
            yield job.name, server, job.dataset_id, job.truth
        for name, rows, truth in vector_sets(args.data, args.only):
            np.save(content := io.BytesIO(), rows)
            yield name, server, server.upload(f"{name}.npy", content.getvalue()), truth


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    parser.add_argument("--runs", type=int, default=3, help="for each set, since audits are drawn at random")
    args = parser.parse_args()
    print("| Set | Rows | Questions | Screenfuls | Audit | In all | Attempts | Labels right |")
    print("| --- " + "| ---: " * 7 + "|")
    for name, server, dataset, truth in _sets(args):
        runs = [finish(server, dataset, truth.astype(str).tolist()) for _ in range(args.runs)]
        *efforts, attempts, right = np.mean(runs, axis=0)
        cells = " | ".join(f"{effort:,.0f}" for effort in (len(truth), *efforts))
        print(f"| `{name}` | {cells} | {attempts:.1f} | {right:.1f}% |", flush=True)


if __name__ == "__main__":
    main()
