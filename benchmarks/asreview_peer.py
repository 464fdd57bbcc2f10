"""ASReview's default model on one review. It imports nothing of LAND, so it runs in another environment.

python asreview_peer.py FILE.csv MEMBER OTHER    prints the rows in the order read
"""

import json
import sys

import pandas as pd
from asreview import ActiveLearningCycle, Simulate
from asreview.models.models import get_ai_config


class AtRecall:
    def stop(self, results: pd.DataFrame, labels: pd.Series) -> bool:
        return bool(results["label"].sum() >= 0.95 * labels.sum())


def main(path: str, *known: str) -> None:
    table = pd.read_csv(path).fillna("")
    labels = (table.iloc[:, -1] == "relevant").astype(int)
    cycle = ActiveLearningCycle.from_meta(get_ai_config()["value"])
    simulation = Simulate(table.iloc[:, :-1], labels, cycle, stopper=AtRecall(), print_progress=False)
    simulation.label([int(row) for row in known])
    simulation.review()
    print(json.dumps(simulation._results["record_id"].astype(int).tolist()))


if __name__ == "__main__":
    main(*sys.argv[1:])
