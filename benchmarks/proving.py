"""How often a proof is false, and how often its other intervals hold, on real labels and confidence.

python -m benchmarks.proving DATA_FOLDER [--runs 200] [--only SET ...]

The labels are those after 100 answers. The target allows a tenth fewer errors than they have, so that any
early proof is false. Each run makes up to five attempts, whose answers mend the errors that they meet.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from threadpoolctl import threadpool_limits

from benchmarks.datasets import vector_sets
from land_core import Audit, Learner, Prediction, class_quality, class_shares
from land_core.numerics.arrays import Ints
from land_core.trust.findings import SequentialFindings, propagated
from land_core.trust.forecast import error_chances
from land_core.trust.planning import audit_now
from land_core.trust.proof import ProofTest, draw_proof, estimate_from
from land_core.trust.sequential import Draws

ANSWERS, ATTEMPTS, NEAR_MISS = 100, 5, 0.9


def attempt(
    prediction: Prediction, truth: Ints, allowed: int, number: int, rng: np.random.Generator
) -> tuple[bool, Audit, Draws]:
    """Whether it ends in a proof, and the rows that it asked. The classes are 0, 1, 2, …"""
    chances = error_chances(prediction)[propagated(prediction)]
    forecast = audit_now(np.sort(chances), allowed, number)
    audit, draws = draw_proof(prediction, chances, forecast.rows, int(rng.integers(2**32)))
    wrong = np.array(audit.labels) != truth[list(audit.rows)]

    def after(rows: int) -> ProofTest:
        first = replace(draws, weights=draws.weights[:rows])
        return ProofTest(first, wrong[:rows], int(wrong[:rows].sum()), forecast.stake, number)

    if (excess := np.count_nonzero(prediction.codes != truth) - allowed) > 0:
        wrong = wrong[: np.searchsorted(np.cumsum(wrong), excess) + 1]  # from there on, no proof can be false
    # The evidence grows only between errors, and falls only at one.
    start, proven, asked = 1, False, len(wrong)
    for error in [*np.flatnonzero(wrong).tolist(), len(wrong)]:
        if proven := after(error).proves(allowed):
            asked = next(rows for rows in range(min(start, error), error + 1) if after(rows).proves(allowed))
            break
        if error < len(wrong) and after(error + 1).is_failing(allowed, error + 1):
            asked = error + 1
            break
        start = error + 1
    return proven, replace(audit, rows=audit.rows[:asked], labels=audit.labels[:asked]), after(asked).draws


def ends_falsely(prediction: Prediction, truth: Ints, allowed: int, rng: np.random.Generator) -> bool:
    for number in range(1, ATTEMPTS + 1):
        proven, audit, _ = attempt(prediction, truth, allowed, number, rng)
        rows, codes, answered = list(audit.rows), prediction.codes.copy(), prediction.answered.copy()
        codes[rows], answered[rows] = truth[rows], True
        prediction = replace(prediction, codes=codes, answered=answered)
        if proven or np.count_nonzero(codes != truth) <= allowed:
            return bool(np.count_nonzero(codes != truth) > allowed)
    return False


def intervals_hold(
    prediction: Prediction, truth: Ints, allowed: int, rng: np.random.Generator
) -> dict[str, float]:
    """The share of each kind of interval that holds the true value, when the first attempt stops."""
    _, audit, draws = attempt(prediction, truth, allowed, 1, rng)
    findings = SequentialFindings.drawn_by(audit.findings({row: truth[row] for row in audit.rows}), draws)
    labels, true = prediction.codes[propagated(prediction)], truth[propagated(prediction)]
    estimate = estimate_from(draws, findings.answers != findings.labels, findings.answers < 0)

    def holds(interval: tuple[float, float], among: np.ndarray) -> bool:
        return not len(among) or interval[0] - 1e-9 <= among.mean() <= interval[1] + 1e-9

    shares, quality = class_shares(findings, prediction), class_quality(findings)
    return {
        "Accuracy": float(holds(estimate.interval, labels == true)),
        "Shares": float(np.mean([holds(each.interval, truth == each.label) for each in shares])),
        "Precision": float(
            np.mean([holds(q.precision.interval, true[labels == q.label] == q.label) for q in quality])
        ),
        "Recall": float(
            np.mean([holds(q.recall.interval, labels[true == q.label] == q.label) for q in quality])
        ),
    }


def labelled(rows: np.ndarray, truth: Ints) -> Prediction:
    learner = Learner.fit(rows)
    for _ in range(ANSWERS):
        learner.answer(row := learner.ask() or 0, int(truth[row]))
    found = learner.predict()
    return replace(found, classes=tuple(range(truth.max() + 1)), codes=np.array(found.classes)[found.codes])


def main(
    data_folder: Path, runs: int = 200, only: Annotated[list[str] | None, typer.Option()] = None
) -> None:
    print("| Set | Errors | Expected | False proofs | Accuracy | Shares | Precision | Recall |")
    print("| --- " + "| ---: " * 7 + "|")
    for name, rows, classes in vector_sets(data_folder, only or ()):
        truth, rng, held = (
            np.unique(classes, return_inverse=True)[1],
            np.random.default_rng(0),
            Counter[str](),
        )
        with threadpool_limits(1):
            prediction = labelled(rows, truth)
        errors = int(np.count_nonzero(prediction.codes != truth))
        false = np.mean([ends_falsely(prediction, truth, int(NEAR_MISS * errors), rng) for _ in range(runs)])
        for _ in range(runs // 4):  # with room for a proof in some runs, so that both ways of stopping occur
            held.update(intervals_hold(prediction, truth, int(1.3 * errors), rng))
        cells = " | ".join(f"{share / (runs // 4):.1%}" for share in held.values())
        expected = error_chances(prediction).sum()
        print(f"| `{name}` | {errors:,} | {expected:,.0f} | {false:.1%} | {cells} |", flush=True)


if __name__ == "__main__":
    typer.run(main)
