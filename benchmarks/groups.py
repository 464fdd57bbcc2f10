"""How often the shares within groups hold, and for tags also the micro-F1 and its proof. It needs no data.

python -m benchmarks.groups [--runs 500]

There are 3,000 rows in four groups of very different sizes. The labels are wrong on 5% of the rows, but on
40% in one group, where nearly all errors go to one class. The confidence knows nothing of that.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import typer

from land_core import Audit, Prediction, class_quality, class_shares
from land_core.numerics.arrays import Flags, Floats, Ints
from land_core.trust import tags
from land_core.trust.findings import Findings, SequentialFindings
from land_core.trust.proof import ProofTest, draw_proof
from land_core.trust.sequential import Draws

ROWS, GROUP_SHARES, BAD_GROUP, SIZE = 3000, (0.55, 0.3, 0.12, 0.03), 2, 150
CLASSES, CLASS_SHARES = (0, 1, 2, 3), (0.5, 0.3, 0.17, 0.03)
TAG_SHARES = (0.5, 0.35, 0.3, 0.2, 0.2, 0.15, 0.1, 0.1, 0.05, 0.05, 0.02, 0.01)
DESIGNS: dict[str, dict[str, Any]] = {
    "Uniform": {},
    "And 30 of each class": {"per_class": 30},
    "And 60 of each group": {"per_group": 60},
    "The same, ended early": {"per_group": 60, "stop": SIZE + 30},
    "The same, by another column": {"per_group": 60, "across": True},
    "Half of the errors skipped": {"per_group": 60, "skips": True},
    "A tenth of the rows added later": {"added": 300},
    "A proof that stops at its 12th error": {"proof": True},
}


def groups_of(rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Each row's group, and how often its label is wrong."""
    groups = rng.choice(len(GROUP_SHARES), ROWS, p=GROUP_SHARES)
    return groups, np.where(groups == BAD_GROUP, 0.4, 0.05)


def predicted(classes: tuple[Any, ...], codes: Ints) -> Prediction:
    return Prediction(classes, codes, np.linspace(0.8, 1, len(codes)), np.zeros(len(codes), bool))


def share_trials(runs: int, design: dict[str, Any]) -> Floats:
    """Return (runs, groups, classes, 3): whether the interval held, its width, and the estimate's error."""
    rng = np.random.default_rng(0)
    (groups, errs), truth = groups_of(rng), rng.choice(CLASSES, ROWS, p=CLASS_SHARES)
    errors = np.where(groups == BAD_GROUP, 0, rng.choice(CLASSES, ROWS))
    labels = np.where(rng.random(ROWS) < errs, errors, truth)
    if added := design.get("added", 0):
        truth[-added:] = 3  # of which the labels know nothing
    skips = set(np.flatnonzero(labels != truth)[::2].tolist() if design.get("skips") else ())
    shown = np.where(groups == BAD_GROUP, 0, np.arange(ROWS) % 2) if design.get("across") else groups
    members, trials = [np.flatnonzero(shown == group) for group in np.unique(shown)], []
    true = np.array([np.bincount(truth[rows], minlength=len(CLASSES)) / len(rows) for rows in members])
    for seed in range(runs):
        before = predicted(CLASSES, labels[: ROWS - added])
        findings = _audited(before, truth, groups[: ROWS - added], skips, seed, design)
        answered = np.isin(np.arange(ROWS), findings.rows[findings.answers >= 0])
        now = replace(predicted(CLASSES, np.where(answered, truth, labels)), answered=answered)
        found = [[(s.share, *s.interval) for s in class_shares(findings, now, rows=rows)] for rows in members]
        share, low, high = np.moveaxis(np.array(found), -1, 0)
        trials.append(np.stack([(low <= true + 1e-9) & (true <= high + 1e-9), high - low, share - true], -1))
    return np.array(trials)


def _audited(
    before: Prediction, truth: Ints, groups: Ints, skips: set[int], seed: int, design: dict[str, Any]
) -> Findings:
    if design.get("proof"):
        audit, draws = draw_proof(before, 1 - before.confidence, SIZE, seed)
        asked = int(np.searchsorted(np.cumsum(np.array(audit.labels) != truth[list(audit.rows)]), 12)) + 1
        findings = audit.findings({row: truth[row] for row in audit.rows[:asked]}, (), CLASSES)
        return SequentialFindings.drawn_by(findings, replace(draws, weights=draws.weights[:asked]))
    top_up = {name: design.get(name, 0) for name in ("per_class", "per_group")}
    audit = Audit.draw(before, SIZE, seed, groups=groups, **top_up)
    asked_rows = set(audit.rows[: design.get("stop")])
    return audit.findings({row: truth[row] for row in asked_rows - skips}, asked_rows & skips, CLASSES)


def tagged(rng: np.random.Generator) -> tuple[Ints, Flags, Flags]:
    """The groups, and as (rows, tags) the truth and the labels. A wrong row has many wrong tags at once."""
    groups, errs = groups_of(rng)
    truth, others = rng.random((2, ROWS, len(TAG_SHARES))) < TAG_SHARES
    others[groups == BAD_GROUP, 1:] = False
    return groups, truth, np.where((rng.random(ROWS) < errs)[:, None], others, truth)


def as_sets(bits: Flags) -> list[tags.Tags]:
    return [frozenset(np.flatnonzero(row).tolist()) for row in bits]


def f1_of(labels: Flags, truth: Flags) -> float:
    return float(2 * (labels & truth).sum() / (labels.sum() + truth.sum()))


def tag_trials(runs: int) -> dict[str, Floats]:
    """By kind of figure, (runs, figures): whether the interval held."""
    groups, truth, labels = tagged(np.random.default_rng(0))
    before, true_sets = predicted(tuple(as_sets(labels)), np.arange(ROWS)), as_sets(truth)
    bad, right = np.flatnonzero(groups == BAD_GROUP), (labels & truth).sum(axis=0)
    kinds = "Share", "Share in the worst group", "Precision", "Recall"
    true = np.array([truth.mean(0), truth[bad].mean(0), right / labels.sum(0), right / truth.sum(0)]).T
    by_tag = [tags.prediction_of(before, tag) for tag in range(len(TAG_SHARES))]
    held, scores = [], []
    for seed in range(runs):
        ends = []
        for tag, own in enumerate(by_tag):
            audit = Audit.draw(own, SIZE, seed)
            findings = audit.findings({row: tags.sign_of(true_sets[row], tag) for row in audit.rows})
            shares = (class_shares(findings, own, as_found=True, rows=rows)[1] for rows in (None, bad))
            quality = class_quality(findings)[1]
            ends.append(
                [*(each.interval for each in shares), quality.precision.interval, quality.recall.interval]
            )
        held.append((np.array(ends)[..., 0] <= true + 1e-9) & (true <= np.array(ends)[..., 1] + 1e-9))
        pairs = [before.classes[row] for row in audit.rows], [true_sets[row] for row in audit.rows]
        low, high = tags.micro_f1(*pairs).interval
        scores.append([low <= f1_of(labels, truth) <= high])
    return {kind: np.array(held)[..., at] for at, kind in enumerate(kinds)} | {"Micro-F1": np.array(scores)}


def proof_trials(runs: int, above: float, wrongly_given: bool = False) -> Iterator[tuple[int, bool]]:
    """The rows that a first attempt asks, and whether its proof is false. The target is `above` the truth.

    The bound is tight where every wrong tag is `wrongly_given`.
    """
    rng = np.random.default_rng(0)
    _, truth, labels = tagged(rng)
    labels |= truth & wrongly_given
    target, wrong = f1_of(labels, truth) + above, (labels != truth).sum(axis=1)
    most = tags.most_wrong_tags(int(truth[:50].sum(axis=1).max()), len(TAG_SHARES))
    allowed = tags.allowed_wrong_tags(target, int(labels.sum()))
    # As from a confidence that is far too high, which makes for the boldest stake.
    stake = tags.forecast_tag_audit(np.full(ROWS, 0.01), allowed, most, 1).stake
    for _ in range(runs):
        order, now = rng.permutation(ROWS), labels.copy()
        for asked in range(10, ROWS + 1, 10):
            rows = order[:asked]
            now[rows], met = truth[rows], wrong[rows].clip(max=most)
            test = ProofTest(Draws(np.ones(asked), ROWS, ROWS, most), met, int(met.sum()), stake, 1)
            proven = test.proves(tags.allowed_wrong_tags(target, int(now.sum())))
            if proven or (above > 0 and f1_of(now, truth) >= target):  # No later proof could be false.
                break
        yield asked, proven and f1_of(now, truth) < target


def main(runs: int = 500) -> None:
    print(
        "| Audit of 150 rows | Held | At worst | Held in the worst group | Mean width |\n| --- |"
        + " ---: |" * 4
    )
    for name, design in DESIGNS.items():
        held, width, _ = np.moveaxis(100 * share_trials(runs, design).mean(axis=0), -1, 0)
        worst_group = held[0 if design.get("across") else BAD_GROUP].mean()
        print(f"| {name} | {held.mean():.1f} | {held.min():.1f} | {worst_group:.1f} | {width.mean():.0f} |")
    print("\n| Tags | Held | At worst |\n| --- | ---: | ---: |")
    for name, trials in tag_trials(runs).items():
        print(f"| {name} | {100 * trials.mean():.1f} | {100 * trials.mean(axis=0).min():.1f} |")
    print(
        "\n| Target against the truth | Wrong tags | False proofs | Rows asked |\n| --- | --- | ---: | ---: |"
    )
    for above, wrongly_given in ((0.005, True), (0.005, False), (-0.05, False)):
        asked, false = np.mean([*proof_trials(runs, above, wrongly_given)], axis=0)
        kind = "Wrongly given" if wrongly_given else "Of both kinds"
        print(f"| {100 * above:+g} | {kind} | {100 * false:.1f} | {asked:.0f} |")


if __name__ == "__main__":
    typer.run(main)
