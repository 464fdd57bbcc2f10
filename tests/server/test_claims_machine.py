"""Whatever is done to a session, its claims equal a naive recount from the exported log."""

import csv
import io
from collections import Counter

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from hypothesis.stateful import run_state_machine_as_test as run

from app.store.db.database import Database
from app.store.db.models import AuditRecord
from tests.harness import Server, blobs, npy
from tests.server.test_trust import Labelling

SIZE = 24
TRUTH = blobs(SIZE)[1]
NAMES = "abc"
PEOPLE = st.sampled_from([{"X-Annotator": "ann"}, {"X-Annotator": "bo"}])
ERRORS = st.sampled_from([0, 0, 1, 2])
CHOICES = st.integers(0, 999)


def last_words(log):
    """Row to the line that gives its label or sets it aside, by the manual's rules, one row at a time."""
    taken_back, live = set(), []
    for line in reversed(log):
        if line["entry"] not in taken_back:
            live.insert(0, line)
            taken_back.add(line["takes_back"])
    words, disputed = {}, set()
    for row in {line["row"] for line in live}:
        lines = [line for line in live if line["row"] == row and (line["label"] or line["kind"] == "aside")]
        by_people = [line for line in lines if line["via"] != "machine"]
        answers = [line for line in by_people if line["label"]]
        rulings = [line for line in answers if line["kind"] == "ruling"]
        if by_people and by_people[-1]["kind"] == "aside":
            words[int(row)] = by_people[-1]
        elif lines:
            words[int(row)] = (rulings or answers or lines)[-1]
            if not rulings and len(set({line["annotator"]: line["label"] for line in answers}.values())) > 1:
                disputed.add(int(row))
    return words, disputed


def answers_in(log):
    words = last_words(log)[0].items()
    return {row: line["label"] for row, line in words if line["label"] and line["via"] != "machine"}


class Session(RuleBasedStateMachine):
    def __init__(self, server, database, dataset, seen):
        super().__init__()
        self.server, self.database, self.seen = server, database, seen
        self.s = Labelling(server, dataset, classes=list(NAMES))
        self.ids = {each["name"]: each["id"] for each in self.s.get("classes")}
        self.merges = {}
        self.audits = {}  # by number: the labels at the start, the sample, and what was first shown

    def send(self, method, path, headers=None, **body):
        reply = self.s.call(method, path, headers=headers, json=body or None)
        assert reply.status_code < 300 or reply.status_code in (403, 409), reply.text
        return reply

    def now(self, name):
        return self.now(self.merges[name]) if name in self.merges else name

    def row(self, choice):
        """Mostly a row of an audit's sample, where a change matters."""
        sampled = [row for audit in self.audits.values() for row in audit["sample"]]
        return sampled[-1 - choice // 4 % len(sampled)] if sampled and choice % 4 else choice // 4 % SIZE

    def label(self, row, error):
        return NAMES[(TRUTH[row] + error) % 3]

    @property
    def is_open(self):
        return any(audit["open"] for audit in self.audits.values())

    @initialize(errors=st.lists(ERRORS, min_size=3, max_size=5))
    def begin(self, errors):
        for row in range(3):
            self.send("PUT", f"answers/{row}", label=self.label(row, 0))
        self.audit(errors, len(errors), {"X-Annotator": "ann"})

    @rule(choice=CHOICES, error=ERRORS, who=PEOPLE | st.just({"X-Machine": "rule"}))
    def answer(self, choice, error, who):
        self.send("PUT", f"answers/{self.row(choice)}", who, label=self.label(self.row(choice), error))

    @rule(who=PEOPLE)
    def mend_the_misses(self, who):
        if (reply := self.send("GET", "quality")).is_success:
            answers = [{"row": miss["row"], "label": miss["label"]} for miss in reply.json()["misses"]]
            if answers:
                self.send("POST", "answers", who, answers=answers)

    @rule(choice=CHOICES, who=PEOPLE)
    def retract(self, choice, who):
        self.send("DELETE", f"answers/{self.row(choice)}", who)

    @rule(who=PEOPLE, times=st.integers(1, 4))
    def undo(self, who, times):
        for _ in range(times):
            self.send("POST", "undo", who)
            self.note_scores()

    @rule(choice=CHOICES, error=ERRORS)
    def settle(self, choice, error):
        self.send("PUT", f"rulings/{self.row(choice)}", label=self.label(self.row(choice), error))

    @rule(choice=CHOICES, method=st.sampled_from(["PUT", "PUT", "DELETE"]), who=PEOPLE)
    def junk(self, choice, method, who):
        self.send(method, f"aside/{self.row(choice)}", who)

    @rule(names=st.permutations(NAMES))
    def merge_or_part(self, names):
        name, into, _ = names
        if name in self.merges:
            self.send("DELETE", f"classes/{self.ids[name]}/merge").raise_for_status()
            del self.merges[name]
        elif into not in self.merges:
            self.send("PUT", f"classes/{self.ids[name]}/merge", into=self.ids[into]).raise_for_status()
            self.merges[name] = into

    @rule(errors=st.lists(ERRORS | st.none(), min_size=1, max_size=5), size=st.integers(1, 4), who=PEOPLE)
    def audit(self, errors, size, who):
        """Start one unless one is open, and answer or skip some of its questions."""
        if not self.is_open:
            labels = {int(line["land_row"]): line["land_label"] for line in self.server.export(self.s.id)}
            if not (reply := self.send("POST", "audits", size=size)).is_success:
                return
            started = {"labels": labels, "merges": {name: self.now(name) for name in self.merges}}
            number = reply.json()["number"]
            with self.database.read() as db:
                sample = db.get(AuditRecord, (self.s.id, number)).rows
            self.audits[number] = started | {"sample": sample, "shown": None, "open": True}
        for error in errors:
            question = self.send("POST", "next", who)
            if question.status_code == 204 or not question.json()["audit"]:
                break
            row = question.json()["row"]
            if error is None:
                self.send("PUT", f"skips/{row}", who)
            else:
                self.send("PUT", f"answers/{row}", who, label=self.label(row, error))
        self.note_scores()

    @rule()
    def end_early(self):
        self.send("POST", f"audits/{max(self.audits)}/end").raise_for_status()

    @rule()
    def restart(self):
        if self.seen["steps"] < 60 * self.seen["restarts"]:  # each takes as long as many other steps
            return
        before = self.s.get("claims"), self.s.get("audits")
        self.server.stop(kill=True)
        self.server.start()
        self.seen["restarts"] += 1
        assert (self.s.get("claims"), self.s.get("audits")) == before

    def log(self):
        return list(csv.DictReader(io.StringIO(self.send("GET", "export?format=log").text)))

    def note_scores(self):
        reports = self.s.get("audits")
        for report in reports:
            audit = self.audits[report["number"]]
            audit["open"] = report["status"] == "open"
            if not audit["open"] and audit["shown"] is None:
                audit["shown"] = {"lines": len(self.log()), "report": report, "merges": dict(self.merges)}
        return reports

    @invariant()
    def claims_equal_a_recount(self):
        reports, log, claims = self.note_scores(), self.log(), self.s.get("claims")
        self.seen["steps"] += 1
        words, disputed = last_words(log)
        counts = Counter(
            "aside"
            if line["kind"] == "aside"
            else line["via"] or ("disputed" if row in disputed else "answered")
            for row, line in words.items()
        )
        counts["propagated" if any(line["label"] for line in words.values()) else "unlabelled"] = SIZE - len(
            words
        )
        assert +Counter(claims["rows"]) == +counts
        standing = [report for report in reports if self.recount(report, log, words)]
        if not standing:
            assert self.s.call("GET", "shares").status_code == 409
            return
        complete = next((n for n, each in enumerate(standing) if each["status"] == "complete"), len(standing))
        chosen = max(standing[: complete + 1], key=lambda each: each["blind"]["answered"])
        assert claims["audit"] == chosen
        self.figures_agree(chosen, claims["rows"])

    def recount(self, report, log, words):
        """Checks one audit, and says whether it stands."""
        audit = self.audits[report["number"]]
        if (shown := audit["shown"]) is None:
            assert report["claim"] is report["blind"] is report["correct"] is None
            return False
        then, later = log[: shown["lines"]], log[shown["lines"] :]
        counted = audit["sample"][: shown["report"]["answered"] + shown["report"]["skipped"]]
        blind = {row: label for row, label in answers_in(then).items() if row in counted}
        present = answers_in(then + [line for line in later if line["kind"] != "aside"])
        if not blind:
            assert report["claim"] is None
            return False
        parted = any(self.now(name) != self.now(into) for name, into in audit["merges"].items())
        gone = all(row not in present or words[row]["kind"] == "aside" for row in blind)
        self.seen[report["claim"]["standing"]] += 1
        if parted or gone or audit["open"]:
            assert (report["claim"]["standing"], report["blind"]) == ("withdrawn", None)
            assert report["claim"]["reasons"]
            return False
        labels = {row: self.now(audit["labels"][row]) for row in blind}
        hits = sum(blind[row] == labels[row] == present.get(row) for row in blind)
        dropped = sum(blind[row] == labels[row] and row not in present for row in blind)
        assert (report["blind"]["correct"], report["blind"]["answered"]) == (hits, len(blind) - dropped)
        changed = any(present.get(row) != blind[row] for row in blind)
        assert not changed or report["claim"]["standing"] == "amended"
        assert bool(report["claim"]["reasons"]) == (report["claim"]["standing"] == "amended")
        if self.merges == shown["merges"]:
            first, estimate = shown["report"], report["blind"]["estimate"]
            assert hits <= first["correct"]
            assert estimate is None or estimate["accuracy"] <= first["estimate"]["accuracy"]
        self.seen["mended"] += report["mended"] is not None
        return True

    def figures_agree(self, audit, rows):
        score, quality, found = audit["blind"], self.s.get("quality"), self.s.get("certified?accuracy=0.3")
        wrong = sum(cell["sampled"] for cell in quality["confusion"] if cell["label"] != cell["answer"])
        assert wrong == len(quality["misses"]) == score["answered"] - score["correct"]
        assert sum(each["correct"] for each in quality["classes"]) == score["correct"]
        assert (
            found["count"] + found["rest"]["count"] + found["skipped"] == rows["propagated"] + rows["machine"]
        )
        shares = self.s.get("shares")["classes"]
        assert sum(each["share"] for each in shares) == pytest.approx(1)
        assert all(each["interval"][0] <= each["share"] <= each["interval"][1] for each in shares)


def test_claims_follow_the_log_through_any_steps(tmp_path, request):
    seen = Counter()
    with Server(tmp_path) as server:
        dataset = server.upload("blobs.npy", npy(blobs(SIZE)[0]), {"neighbors": 5, "density_neighbors": 5})
        database = Database(server.environment.get("LAND_DATABASE_URL") or tmp_path / "land.db", 30)
        quick = settings(
            max_examples=request.config.getoption("--examples"),
            stateful_step_count=30,
            deadline=None,
            database=None,
            phases=[Phase.generate],  # an audit draws its own sample, so a failure cannot be replayed
            suppress_health_check=list(HealthCheck),
        )
        run(seed(0)(lambda: Session(server, database, dataset, seen)), settings=quick)
        database.engine.dispose()
    assert all(seen[each] for each in ("holds", "amended", "withdrawn", "mended", "restarts")), seen
