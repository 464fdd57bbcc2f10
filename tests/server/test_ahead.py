import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from app.services.labelling.ahead.background import Background
from app.session import reserve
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
    built.questions.background.stop()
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


def test_thinking_ahead_changes_no_question_and_leaves_none_to_work_out(
    services, three_blobs, choices, monkeypatch
):
    monkeypatch.setattr("app.services.labelling.ahead.rehearsal.MOST_SECONDS", 600)

    def questions(thinks):
        session, rows, waits = services.sessions.start(three_blobs["id"]).session.id, [], 0
        for turn in range(30):
            choices.clear()
            asked = services.questions.next(session, "ann")
            waits += len(choices)
            rows.append(asked.row)
            if thinks:
                services.questions.think_ahead(asked.state, "ann", asked.row)
                services.questions.background.wait()
            if turn % 7 == 6:
                services.answers.skip(session, "ann", asked.row)
            else:  # with wrong answers, and a class that turns up late
                label = "late" if turn == 21 else str((TRUTH[asked.row] + (turn % 5 == 4)) % 3)
                services.answers.give(session, "ann", {asked.row: label})
        return rows, services.sessions.labels(session).prediction.confidence.tolist(), waits

    *plain, plain_waits = questions(thinks=False)
    *rehearsed, waits = questions(thinks=True)
    assert rehearsed == plain
    assert (plain_waits, waits) == (30, 1)


def test_a_busy_team_is_served_from_the_reserve_until_every_row_is_asked_once(
    services, three_blobs, choices, monkeypatch
):
    monkeypatch.setattr("app.session.reserve.FRESH_SECONDS", 600)
    session, questions = services.sessions.start(three_blobs["id"]).session.id, services.questions
    services.answers.review(session, "ann", {row: str(TRUTH[row]) for row in range(250)}, reaffirm=False)
    held = {name: questions.next_row(session, name) for name in "abcdefgh"}
    questions.background.wait()
    asked = list(held.values())
    while held:
        name = next(iter(held))
        row = held.pop(name)
        services.answers.give(session, name, {row: str(TRUTH[row])})
        choices.clear()
        if (row := questions.next_row(session, name)) is not None:
            held[name] = row
            asked.append(row)
            assert threading.current_thread() not in choices
        questions.background.wait()
    assert sorted(asked) == list(range(250, 300))


def test_a_reserved_row_that_is_answered_meanwhile_is_not_asked(services, three_blobs, monkeypatch):
    monkeypatch.setattr("app.session.reserve.FRESH_SECONDS", 600)
    session, questions = services.sessions.start(three_blobs["id"]).session.id, services.questions
    held = {questions.next_row(session, name) for name in "abcdefgh"}
    questions.background.wait()
    *others, last = sorted(set(range(300)) - held)
    services.answers.review(session, "ann", dict.fromkeys(others, "0"), reaffirm=False)
    assert questions.next_row(session, "i") == last
    assert questions.next_row(session, "j") is None


def test_the_reserve_gives_way_to_ones_own_question_a_second_one_and_the_budget(
    services, three_blobs, monkeypatch
):
    monkeypatch.setattr("app.session.reserve.FRESH_SECONDS", 600)
    session, questions = services.sessions.start(three_blobs["id"], overlap=1).session.id, services.questions
    held = {name: questions.next_row(session, name) for name in "abcdefgh"}
    questions.background.wait()
    assert questions.next_row(session, "a") == held["a"]
    services.answers.give(session, "a", {held["a"]: "0"})
    assert questions.next_row(session, "i") == held["a"]
    services.sessions.configure(session, budget=1)
    assert questions.next_row(session, "j") is None


@pytest.mark.parametrize(
    ("people", "seconds", "size"), [(3, 9, 0), (8, 0.01, 2), (8, 0.5, 6), (8, 9, 8), (20, 0.01, 10)]
)
def test_the_reserve_grows_with_the_team_and_with_the_time_of_a_choice(monkeypatch, people, seconds, size):
    clock, kept = SimpleNamespace(now=0.0), reserve.Reserve()
    monkeypatch.setattr(reserve, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(reserve, "FRESH_SECONDS", 10_000)

    def find_one(state, count, held, report):
        clock.now += seconds
        report(0)
        return [0]

    state = SimpleNamespace(ledger=SimpleNamespace(last_word=lambda row: None))
    for turn in range(50):
        assert kept.take(state, str(turn % people), [0]) is None
        kept.fill(state, SimpleNamespace(ask_many=find_one))
    assert kept.size == size


def test_whoever_waits_for_the_reserve_gets_its_first_question_or_learns_of_the_failure():
    kept, inside, go_on = reserve.Reserve(), threading.Event(), threading.Event()
    for name in "abcd":
        kept.take(None, name, [])

    def fail_later(state, count, held, report):
        inside.set()
        report(7)
        go_on.wait(60)
        raise ZeroDivisionError

    with ThreadPoolExecutor() as threads:
        filling = threads.submit(kept.fill, None, SimpleNamespace(ask_many=fail_later))
        assert inside.wait(60) and kept.wait() and not filling.done()
        assert kept.take(SimpleNamespace(), "a", [7]) is None
        go_on.set()
        assert not kept.wait()
        assert isinstance(filling.exception(), ZeroDivisionError)


def test_a_task_that_fails_is_logged_and_stops_no_other(caplog):
    background, steps = Background(), iter(range(1, 4))
    background.start("faulty", lambda: 1 / 0)
    background.start("sound", lambda: bool(next(steps, False)))
    background.wait()
    assert list(steps) == []
    assert "ZeroDivisionError" in caplog.text
