"""Who may use which route. A route that is not named here is for administrators alone."""

from fastapi import Request

from app.errors import Forbidden
from app.services.access.logins import Visitor

OPEN = {"health", "login_page", "log_in", "join_page", "join"}
FOR_EVERY_ACCOUNT = {
    "home_page", "account_page", "log_out", "change_password", "api_docs", "openapi", "get_me",
    "list_sessions", "list_tokens", "create_token", "delete_token",
}  # fmt: skip
# For annotators who were given the labelling session in the path, or one on the dataset in the path.
FOR_MEMBERS = {
    "get_session", "list_classes", "add_class", "add_classes", "next_question", "put_answer", "post_answers",
    "delete_answer", "put_skip", "delete_skip", "undo", "take_back",
    "list_labels", "get_label", "list_history", "export_labels",
    "start_audit", "list_audits", "get_audit", "end_audit", "get_stability", "list_suspects",
    "labelling_page", "question_fragment", "progress_fragment", "session_summary_fragment", "review_page",
    "get_version", "list_annotators", "get_agreement", "list_conflicts", "team_page",
    "map_page", "map_points", "map_place", "map_colours",
    "scene_picture", "labels_picture", "class_means", "row_preview", "row_picture",
    "get_recall", "recall_fragment", "search_rows", "search_fragment", "paint", "painted_picture",
    "next_batch", "settle_batch", "check_page", "screenful_fragment", "row_fragment",
    "row_text", "answering_fragment",
    "get_claims", "get_shares", "get_quality", "get_certified", "get_report", "results_page",
    "import_corrections",
    "list_aside", "put_aside", "delete_aside", "post_aside",
}  # fmt: skip


def may_use(visitor: Visitor | None, route: str) -> bool:
    """Whether this kind of person may use the route at all. Pages hide the controls of the others."""
    if visitor is None:
        return route in OPEN
    return visitor.admin or route in OPEN or route in FOR_EVERY_ACCOUNT or route in FOR_MEMBERS


async def authorise(request: Request) -> None:
    visitor, route, path = request.state.visitor, request.scope["route"].name, request.path_params
    if not may_use(visitor, route):
        raise Forbidden("Only an administrator may do this.")
    if route in FOR_MEMBERS and not visitor.admin:
        by_session = "session_id" in path
        if not (
            path["session_id"] in visitor.sessions
            if by_session
            else path.get("dataset_id") in visitor.datasets
        ):
            raise Forbidden("You have not been given this labelling session. Ask an administrator.")
