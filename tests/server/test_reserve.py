import threading
from types import SimpleNamespace

import pytest

from app.session import reserve
from app.session.suggested import Suggested
from app.settings import ServerSettings
from app.wiring import build_services
from land_core.strategies.adaptive import Adaptive
from tests.harness import blobs

TRUTH = blobs()[1]


@pytest.fixture
def services(server):
    url = server.environment.get("LAND_DATABASE_URL")
    built = build_services(ServerSettings(data_dir=server.data_dir, database_url=url))
    yield built
    filled()
    built.database.engine.dispose()


@pytest.fixture
def choices(monkeypatch):
    """The thread of each question that the engine really works out."""
    calls, choose = [], Adaptive._turn

    def noted(*given):
        calls.append(threading.current_thread())
        return choose(*given)

    monkeypatch.setattr(Adaptive, "_turn", noted)
    return calls


def filled():
    for thread in threading.enumerate():
        if thread.name == "reserve":
            thread.join()


def next_row(questions, session, annotator):
    question = questions.next(session, annotator)
    return question.row if question else None


def test_a_busy_team_is_served_from_the_reserve_until_every_row_is_asked_once(
    services, three_blobs, choices, monkeypatch
):
    monkeypatch.setattr("app.session.reserve.FRESH_SECONDS", 600)
    session, questions = services.sessions.start(three_blobs["id"]).session.id, services.questions
    services.answers.review(session, "ann", {row: str(TRUTH[row]) for row in range(250)}, reaffirm=False)
    held = {name: next_row(questions, session, name) for name in "abcdefgh"}
    filled()
    asked = list(held.values())
    while held:
        name = next(iter(held))
        row = held.pop(name)
        services.answers.give(session, name, {row: str(TRUTH[row])})
        choices.clear()
        if (row := next_row(questions, session, name)) is not None:
            held[name] = row
            asked.append(row)
            assert threading.current_thread() not in choices
        filled()
    assert sorted(asked) == list(range(250, 300))


def test_a_reserved_row_that_is_answered_meanwhile_is_not_asked(services, three_blobs, monkeypatch):
    monkeypatch.setattr("app.session.reserve.FRESH_SECONDS", 600)
    session, questions = services.sessions.start(three_blobs["id"]).session.id, services.questions
    held = {next_row(questions, session, name) for name in "abcdefgh"}
    filled()
    *others, last = sorted(set(range(300)) - held)
    services.answers.review(session, "ann", dict.fromkeys(others, "0"), reaffirm=False)
    assert next_row(questions, session, "i") == last
    assert next_row(questions, session, "j") is None


def test_the_reserve_gives_way_to_ones_own_question_a_second_one_and_the_budget(
    services, three_blobs, monkeypatch
):
    monkeypatch.setattr("app.session.reserve.FRESH_SECONDS", 600)
    session, questions = services.sessions.start(three_blobs["id"], overlap=1).session.id, services.questions
    held = {name: next_row(questions, session, name) for name in "abcdefgh"}
    filled()
    assert next_row(questions, session, "a") == held["a"]
    services.answers.give(session, "a", {held["a"]: "0"})
    assert next_row(questions, session, "i") == held["a"]
    services.sessions.configure(session, budget=1)
    assert next_row(questions, session, "j") is None


STATE = SimpleNamespace(
    multilabel=False,
    ledger=SimpleNamespace(last_word=lambda row: None),
    prepared=None,
    session=SimpleNamespace(strategy=""),
    suggested=Suggested(),
)


@pytest.mark.parametrize(("people", "reserved"), [(3, 0), (4, 3), (8, 6), (20, 15)])
def test_the_reserve_grows_with_the_team(monkeypatch, people, reserved):
    monkeypatch.setattr(reserve, "FRESH_SECONDS", 600)
    counts = [0]
    kept = reserve.Reserve(
        SimpleNamespace(ask=lambda *_: 0, ask_many=lambda _, count, *rest: counts.append(count))
    )
    for name in range(people):
        assert kept.ask(STATE, str(name), []) == 0
        filled()
    assert counts[-1] == reserved


def test_whoever_waits_for_the_reserve_gets_its_first_question_and_outlasts_its_failure(monkeypatch, caplog):
    monkeypatch.setattr(reserve, "FRESH_SECONDS", 600)
    go_on = threading.Event()

    def fail_later(state, count, held, report):
        if not go_on.is_set():
            report(7)
        go_on.wait(60)
        raise ZeroDivisionError

    kept = reserve.Reserve(SimpleNamespace(ask=lambda *_: 0, ask_many=fail_later))
    assert [kept.ask(STATE, name, []) for name in "abcda"] == [0, 0, 0, 0, 7]
    go_on.set()
    assert kept.ask(STATE, "b", []) == 0
    filled()
    assert "ZeroDivisionError" in caplog.text
