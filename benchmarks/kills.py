"""Kill the server with SIGKILL while eight annotators answer. Stops at the first answer that is lost.

python -m benchmarks.kills --kills 100 [--postgres]
"""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

from tests.crowd import FEATURES, kill_under_load
from tests.harness import Server, npy
from tests.postgres import Postgres


def main(kills: int = 100, seed: int = 0, postgres: bool = False) -> None:
    with ExitStack() as stack:
        url = stack.enter_context(Postgres()).new_database() if postgres else ""
        folder = Path(stack.enter_context(TemporaryDirectory()))
        server = stack.enter_context(Server(folder, LAND_DATABASE_URL=url))
        dataset = server.upload("blobs.npy", npy(FEATURES))
        acknowledged = unacknowledged = 0
        for number, (answers, more) in enumerate(kill_under_load(server, dataset, kills, seed), 1):
            acknowledged, unacknowledged = acknowledged + answers, unacknowledged + more
            print(
                f"{number} kills: all {acknowledged:,} acknowledged answers are in the log, "
                f"with {unacknowledged} whose reply was cut off",
                flush=True,
            )


if __name__ == "__main__":
    typer.run(main)
