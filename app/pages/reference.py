"""The fragments that show a session against its reference."""

from fastapi import APIRouter, Request, Response

from app.errors import Conflict, Invalid
from app.pages.rendering import render
from app.services.reference.answering import USUAL_ANSWERS
from app.services.reference.scores import learning_curve, scores
from app.views.reference import curves, matrix, mistakes
from app.web.dependencies import Wired

router = APIRouter()


@router.get("/fragments/sessions/{session_id}/reference")
def reference_fragment(request: Request, services: Wired, session_id: str, brief: bool = False) -> Response:
    try:
        found = scores(services.sessions, session_id)
    except (Conflict, Invalid) as problem:  # it was taken off, or a new preparation has made it unusable
        return render(request, "reference/problem.html", problem=problem)
    context = {"state": found.truth.state, "scores": found, "usual": USUAL_ANSWERS}
    if brief:
        return render(request, "reference/brief.html", 200, **context)
    tables = {"matrix": matrix(found), "mistakes": mistakes(found)}
    return render(request, "reference/scores.html", 200, **context, **tables)


@router.get("/fragments/sessions/{session_id}/reference/curve")
def learning_curve_fragment(request: Request, services: Wired, session_id: str) -> Response:
    points = learning_curve(services.sessions, session_id)
    series = {
        "Accuracy": [(point.answers, point.accuracy) for point in points],
        "Macro-F1": [(point.answers, point.macro_f1) for point in points],
    }
    return render(request, "reference/curve.html", points=points, curves=curves(series) if points else None)


@router.post("/fragments/sessions/{session_id}/reference/comparison")
def comparison_fragment(request: Request, services: Wired, session_id: str) -> Response:
    played = services.comparisons.compare(session_id)
    series = {p.strategy: [(point.answers, point.accuracy) for point in p.points] for p in played if p.points}
    return render(
        request,
        "reference/comparison.html",
        played=played,
        counts=sorted({count for points in series.values() for count, _ in points}),
        curves=curves(series) if series else None,
    )
