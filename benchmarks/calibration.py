"""Fit the coefficients of `land_core.model.confidence` to simulated sessions.

python -m benchmarks.calibration DATA_FOLDER [--only JOB ...] [--keep FOLDER]

Each job is played whole, on a draw of its rows, with names, and with one class made rare. So are the vectors,
and Gaussian classes that overlap. The error printed for a source is that of a fit without it.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from app.features.texts.queries import embed_query, texts_of
from benchmarks import work
from benchmarks.datasets import vector_sets
from benchmarks.work import BUDGETS, Job, calibration_error
from land_core import Learner
from land_core.model.confidence import CalibrationFeatures, row_features

ROWS, DRAWN, RARE = 1000, 0.7, 0.04
EARLY, LESSER_WEIGHT = (5, 10), 0.3


@dataclass(frozen=True)
class Reading:
    source: str
    weight: float
    terms: np.ndarray  # (rows, coefficients)
    right: np.ndarray


def play(source: str, weight: float, learner: Learner, truth: np.ndarray) -> Iterator[Reading]:
    for answers in range(1, BUDGETS[-1] + 1):
        if (row := learner.ask()) is None:
            return
        learner.answer(row, truth[row])
        if (
            answers in EARLY + BUDGETS
            and np.count_nonzero((posterior := learner._posterior()).answer_counts) > 1
        ):
            prediction = learner.predict()
            rows = np.random.default_rng(answers).choice(np.flatnonzero(~prediction.answered), ROWS)
            margins, *others = row_features(
                posterior.scores(learner.geometry.points.of_row[rows]), prediction.codes[rows]
            )
            session = np.tile(posterior.calibrator.features, (ROWS, 1))
            terms = np.column_stack([session, session * margins[:, None], *others])
            right = (prediction.labels() == truth)[rows]
            yield Reading(source, weight * (LESSER_WEIGHT if answers in EARLY else 1), terms, right)


def play_job(job: Job) -> Iterator[Reading]:
    features, rng = np.array(job.rows.features), np.random.default_rng(0)
    texts, table = texts_of(job.rows, np.arange(len(features))), job.rows.manifest.kind == "table"

    def fitted(kept: np.ndarray) -> Learner:
        return Learner.fit(
            features[kept], texts=texts and np.array(texts, object)[kept].tolist(), table=table
        )

    yield from play(job.name, 1, whole := Learner(job.geometry), job.truth)
    drawn = rng.random(len(features)) < DRAWN
    yield from play(job.name, 1, fitted(drawn), job.truth[drawn])
    if job.has_names:
        names = {name: embed_query(job.rows, name) for name in np.unique(job.truth)}
        known = {name: vector for name, vector in names.items() if vector is not None}
        yield from play(job.name, 1, Learner(whole.geometry, names=known), job.truth)
    member = job.truth == job.truth[0]
    kept = drawn & (~member | (rng.random(len(member)) < RARE * (1 - member.mean()) / member.mean()))
    yield from play(job.name, LESSER_WEIGHT, fitted(kept), member[kept])


def play_gaussians() -> Iterator[Reading]:
    for classes, width, spread in ((2, 10, 0.4), (3, 2, 1.5), (4, 40, 0.3), (6, 30, 0.6), (3, 4, 10)):
        rng, truth = np.random.default_rng(width), np.arange(1500) % classes
        data = rng.normal(0, spread, (classes, width))[truth] + rng.normal(size=(len(truth), width))
        yield from play("Gaussians", LESSER_WEIGHT, Learner.fit(data, table=width <= 10), truth)


def fit(readings: list[Reading]) -> LogisticRegression:
    weights = np.repeat([reading.weight for reading in readings], ROWS)
    model = LogisticRegression(C=1e4, fit_intercept=False, solver="newton-cholesky")
    terms, right = np.vstack([each.terms for each in readings]), np.hstack([each.right for each in readings])
    return model.fit(terms, right, weights / weights.sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    work.add_arguments(parser)
    args = parser.parse_args()
    with work.served_jobs(args.data, args.only, args.keep) as (_, jobs), threadpool_limits(1):
        readings = [*play_gaussians(), *(reading for job in jobs for reading in play_job(job))]
        for name, rows, truth in vector_sets(args.data):
            readings += play(name, 1, Learner.fit(rows), truth)
        for source in dict.fromkeys(reading.source for reading in readings):
            model = fit([reading for reading in readings if reading.source != source])
            own = (reading for reading in readings if reading.source == source)
            errors = [calibration_error(model.predict_proba(each.terms)[:, 1], each.right) for each in own]
            print(f"{source}: off by {100 * np.mean(errors):.1f} points")
    found, count = fit(readings).coef_[0].round(2).tolist(), len(CalibrationFeatures._fields)
    print(f"INTERCEPT = CalibrationFeatures{tuple(found[:count])}")
    print(f"SLOPE = CalibrationFeatures{tuple(found[count : 2 * count])}")
    print(f"ROW_WEIGHTS = {str(found[2 * count :])[1:-1]}")


if __name__ == "__main__":
    main()
