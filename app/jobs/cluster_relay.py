"""The process that hands a preparation to the cluster and passes its reports on. Killing it cancels."""

import secrets
import sys
from collections.abc import Callable
from contextlib import closing
from typing import Any

from app.jobs.messages import Job, Report
from app.jobs.worker import attach, explain


def relay(job: Job, send: Callable[[Report], None]) -> Report:
    """Run `job` on a Dask worker, pass its progress to `send`, and return its last report."""
    from app.jobs.cluster import TOPIC, Cluster, lead

    assert job.cluster
    ticket = secrets.token_hex(8)

    def pass_on(event: tuple[float, dict[str, Any]]) -> None:
        if event[1]["ticket"] == ticket:
            send(Report.model_validate_json(event[1]["report"]))

    send(Report(stage="Waiting for the cluster"))
    with closing(Cluster(job.cluster)) as cluster:
        cluster.client.subscribe_topic(TOPIC, pass_on)
        return cluster.call(lead, job, ticket)


def main() -> None:
    """Run the one job that comes on standard input."""
    job = Job.model_validate_json(sys.stdin.buffer.readline())
    send = attach(niceness=5)
    try:
        send(relay(job, send))
    except Exception as error:
        send(explain(error, job.retry))


if __name__ == "__main__":
    main()
