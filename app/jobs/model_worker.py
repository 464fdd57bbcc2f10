"""The worker that labels new rows. It runs job after job, so that libraries and models are loaded once."""

import sys

from app.jobs.applying import apply_model
from app.jobs.messages import ApplyJob, Report
from app.jobs.worker import attach, explain


def main() -> None:
    """Answer each line of standard input with one report."""
    send = attach(niceness=5)
    for line in sys.stdin.buffer:
        try:
            apply_model(ApplyJob.model_validate_json(line))
            send(Report(progress=1))
        except Exception as error:
            send(explain(error))


if __name__ == "__main__":
    main()
