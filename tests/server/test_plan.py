"""The plan and its proof, through a real server."""

import numpy as np
import pytest

from land_core.trust.proof import risk_of
from tests.harness import Server, blobs, npy
from tests.server.test_claims import MACHINE, page, report
from tests.server.test_results import answer_all
from tests.server.test_trust import ANN, BO, TRUTH, Labelling

# With this target and these rows, an audit needs about twenty answers.
TARGET = 0.8


def labels(s):
    return [line["land_label"] for line in s.server.export(s.id)]


def take_step(s, truth=TRUTH, **who):
    step = s.call("GET", "plan", **who).json()["step"]
    if step == "check":
        batch = s.post("next-batch", json={}, **who)
        odd = [
            {"row": row, "label": str(truth[row])}
            for row in batch["rows"]
            if str(truth[row]) != batch["label"]
        ]
        right = [row for row in batch["rows"] if str(truth[row]) == batch["label"]]
        s.post("batches", json={"label": batch["label"], "rows": right, "odd": odd}, **who)
    elif step != "done":
        if step == "audit":
            s.post("proof", **who)
        row = s.next(**who)
        s.answer(row, truth[row], **who)
    return step


def follow(s, truth=TRUTH):
    """The steps that the plan took, each once."""
    steps = [take_step(s, truth)]
    while steps[-1] != "done":
        assert len(steps) < 2 * len(truth)
        steps.append(take_step(s, truth))
    return [step for step, before in zip(steps, [None, *steps], strict=False) if step != before]


def ready(server, dataset, **settings):
    """Every label is right, and rows 0 to 59 are answered."""
    s = Labelling(server, dataset, **{"accuracy_target": TARGET} | settings)
    answer_all(s, dict(enumerate(TRUTH[:60])))
    return s


def audit_through(s, truth=TRUTH):
    """Open the proof, whatever the plan says, and answer until it ends. Returns the rows asked."""
    s.post("proof")
    rows = []
    while s.get("audits")[0]["status"] == "open":
        rows.append(s.next())
        s.answer(rows[-1], truth[rows[-1]])
    return rows


def aim_at(s, target):
    s.server.api.patch(f"/sessions/{s.id}", json={"accuracy_target": target}).raise_for_status()


def standing(s):
    plan, proof = s.get("plan"), s.get("claims")["proof"]
    assert (plan["step"] == "done") == (proof["claim"]["standing"] != "withdrawn")
    return proof["claim"]["standing"]


@pytest.fixture
def done(server, three_blobs):
    s = ready(server, three_blobs)
    s.asked = audit_through(s)
    return s


def test_the_plan_needs_a_target_and_changes_nothing(server, three_blobs):
    s = Labelling(server, three_blobs)
    assert [s.call(*each).status_code for each in (("GET", "plan"), ("POST", "proof"))] == [409, 409]
    assert server.api.patch(f"/sessions/{s.id}", json={"accuracy_target": 95}).status_code == 422
    aim_at(s, 0.92)
    version = s.get("version")
    assert s.get("plan")["step"] == "answer" and s.get("version") == version
    assert s.call("POST", "proof").status_code == 409
    assert server.session(s.id)["accuracy_target"] == 0.92 and "Target: 92% of all" in page(s)


@pytest.mark.sql
def test_following_the_plan_ends_in_a_proof_that_all_figures_follow(server, three_blobs):
    s = Labelling(server, three_blobs, accuracy_target=TARGET)
    assert follow(s) == ["answer", "audit", "done"]
    plan, audit = s.get("plan"), s.get("audits/1")
    assert (plan["effort_left"], plan["effort_spent"]) == (0, 50 + audit["answered"])
    assert (audit["status"], audit["size"]) == ("complete", audit["correct"]) and 10 < audit["size"] < 40
    assert plan["proof"] == s.get("claims")["proof"]
    assert 50 < plan["proof"]["most_errors"] <= 60 and plan["proof"]["unproven"] == []
    assert all(low < 1 / 3 < high for low, high in (each["interval"] for each in s.get("shares")["classes"]))
    assert (s.get("certified")["accuracy"], s.get("certified?accuracy=0.99")["count"]) == (TARGET, 0)
    assert s.get("certified?accuracy=0.5")["count"] == 250 - audit["size"]
    for text in (page(s), report(s)):
        assert "With 95% confidence, at least 80% of all 300 labels are right" in text
    assert "sequential random sample" in report(s) and "simple random" not in report(s)
    s.post("proof")  # a teammate's late request opens nothing
    assert len(s.get("audits")) == 1


def test_bad_labels_fail_early_and_the_plan_still_ends(server, three_blobs):
    noisy = np.where(np.random.default_rng(0).random(300) < 0.6, (TRUTH + 1) % 3, TRUTH)
    noisy[:60] = TRUTH[:60]
    s = ready(server, three_blobs, accuracy_target=0.9)
    assert len(audit_through(s, noisy)) < 40
    assert (s.get("audits/1")["status"], s.get("claims")["proof"]) == ("stopped", None)
    assert s.get("plan")["step"] == "check" and "too many errors" in s.get("plan")["advice"]
    follow(s, noisy)
    assert np.mean(np.array(labels(s), int) == noisy) >= 0.9


def test_a_second_attempt_has_less_of_the_risk_whatever_the_target(server, three_blobs):
    s = ready(server, three_blobs)
    answer_all(s, {row: TRUTH[row] for row in audit_through(s, (TRUTH + 1) % 3)})
    aim_at(s, None), aim_at(s, 0.81)
    audit_through(s)
    assert [s.get("plan")["proof"][key] for key in ("attempt", "risk")] == [2, risk_of(2)]


def test_the_export_keeps_the_proven_labels_under_later_answers(server, done):
    before = labels(done)
    wrong = {row: 1 for row in range(60, 180, 3) if row not in done.asked}
    answer_all(done, wrong)
    assert labels(done) == [str(wrong.get(row, label)) for row, label in enumerate(before)]
    assert standing(done) == "amended" and f"corrected {len(wrong)} labels" in page(done)
    proven = labels(done)
    aim_at(done, None)
    moved = next(row for row, label in enumerate(labels(done)) if label != proven[row])
    aim_at(done, 0.7)
    assert (
        done.get(f"labels/{moved}")["label"] == proven[moved]
        and done.get(f"labels/{moved}")["confidence"] <= 0.5
    )
    assert server.session(done.id)["class_counts"] == {name: proven.count(name) for name in "012"}
    answer_all(done, {row: 1 for row in range(62, 300, 3) if row not in done.asked})
    assert standing(done) == "withdrawn" and "more errors than the audit allowed" in page(done)


def test_undo_opens_the_proof_again_and_cannot_mend_a_miss(server, done):
    bound = done.get("plan")["proof"]["most_errors"]
    done.post("undo")
    assert done.get("plan")["step"] == "audit" and done.next() == done.asked[-1]
    done.answer(done.asked[-1])
    assert (standing(done), done.get("plan")["proof"]["most_errors"]) == ("holds", bound)
    s = ready(server, {"id": server.session(done.id)["dataset_id"]})
    missed = audit_through(s, (TRUTH + 1) % 3)
    s.post("undo")
    s.answer(s.next())
    assert s.get("audits/1")["status"] == "stopped" and s.get("audits/1")["blind"]["correct"] == 0 < len(
        missed
    )


def test_rows_that_the_audit_does_not_cover_withdraw_the_claim_and_the_same_audit_goes_on(done):
    for row in range(40, 50):
        done.call("DELETE", f"answers/{row}").raise_for_status()
    assert standing(done) == "withdrawn" and "says nothing of 10 rows" in done.get("plan")["advice"]
    assert not any("With 95% confidence, at least" in text for text in (page(done), report(done)))
    assert follow(done) == ["audit", "done"]
    assert len(done.get("audits")) == 1 and standing(done) == "amended"


@pytest.mark.parametrize("change", ["machine", "dispute"])
def test_only_undisputed_answers_of_people_are_taken_as_true(done, change):
    others = [row for row in range(60, 300) if row not in done.asked]
    for row in others[:10] if change == "machine" else range(10):
        done.answer(row, (TRUTH[row] + 1) % 3, **MACHINE if change == "machine" else BO)
    assert standing(done) == "withdrawn"


def test_a_later_audit_that_rules_the_bound_out_withdraws_the_proof(done):
    done.audit(12)
    for _ in range(12):
        done.answer(row := done.next(), (TRUTH[row] + 1) % 3)
    assert standing(done) == "withdrawn" and "more errors than the audit allowed" in page(done)
    done.post("proof"), done.post("audits/3/end")
    assert standing(done) == "withdrawn"


def corrections(s, labels):
    lines = "".join(f"{row},{label}\n" for row, label in labels.items())
    return s.post("imports", files={"file": ("labels.csv", f"land_row,label\n{lines}")})["changed"]


def test_labels_from_a_file_are_no_answers_to_a_proof(server, three_blobs):
    s = ready(server, three_blobs)
    s.post("proof")
    assert corrections(s, {row: TRUTH[row] for row in range(60, 300)}) == 240
    assert (s.get("plan")["step"], s.get("audits/1")["answered"]) == ("audit", 0)
    assert follow(s) == ["audit", "done"] and s.get("audits/1")["not_blind"] == 0


def test_a_screenful_can_restore_an_answer_that_a_file_replaced(server, three_blobs):
    s = ready(server, three_blobs)
    assert corrections(s, {0: 1}) == 1
    s.post("batches", json={"label": "1", "rows": [], "odd": [{"row": 0, "label": "0"}]})
    assert labels(s)[0] == "0"


def test_a_proof_asks_about_rows_that_were_skipped_before_a_machine_answered_them(server, three_blobs):
    s = ready(server, three_blobs)
    for row in range(60, 100):
        s.call("PUT", f"skips/{row}").raise_for_status()
    s.post(
        "answers", json={"answers": [{"row": n, "label": str(TRUTH[n])} for n in range(60, 100)]}, **MACHINE
    )
    audit_through(s)
    assert (s.get("audits/1")["skipped"], standing(s)) == (0, "holds")


def test_parting_classes_that_were_merged_during_the_audit_withdraws_the_proof(server, three_blobs):
    s = ready(server, three_blobs)
    first, second, _ = (each["id"] for each in s.get("classes"))
    s.post("proof")
    s.call("PUT", f"classes/{second}/merge", json={"into": first}).raise_for_status()
    audit_through(s)
    s.call("DELETE", f"classes/{second}/merge").raise_for_status()
    assert standing(s) == "withdrawn" and "The merge of “1” was taken back" in page(s)


def test_a_raised_target_is_not_met_by_the_old_proof(done):
    aim_at(done, 0.85)
    assert standing(done) == "withdrawn" and "raised from the 80%" in page(done)
    aim_at(done, 0.7)
    assert standing(done) == "holds"
    aim_at(done, 0.85)
    assert follow(done) == ["audit", "done"] and done.get("plan")["proof"]["attempt"] == 1


def test_a_merge_amends_the_proof_and_parting_classes_that_it_relied_on_withdraws_it(server, three_blobs):
    s = ready(server, three_blobs)
    first, second, third = (each["id"] for each in s.get("classes"))
    s.call("PUT", f"classes/{second}/merge", json={"into": first}).raise_for_status()
    audit_through(s)
    s.call("PUT", f"classes/{third}/merge", json={"into": first}).raise_for_status()
    assert standing(s) == "amended" and set(labels(s)) == {"0"}
    s.call("DELETE", f"classes/{third}/merge").raise_for_status()
    assert standing(s) == "holds"
    s.call("DELETE", f"classes/{second}/merge").raise_for_status()
    assert standing(s) == "withdrawn" and labels(s) == list(map(str, TRUTH))


@pytest.mark.sql
def test_two_people_share_a_proof_that_can_be_paused(server, three_blobs):
    s = ready(server, three_blobs)
    s.post("proof", **ANN), s.post("proof", **BO)
    held = s.next(**ANN)
    for _ in range(5):
        assert take_step(s, **BO) == "audit"
    s.answer(held, **ANN)
    s.post("audits/1/end")
    assert s.get("audits/1")["answered"] == 6 and not s.post("next")["audit"]
    while take_step(s, **ANN) != "done":
        take_step(s, **BO)
    assert [(each["status"], each["not_blind"]) for each in s.get("audits")] == [("complete", 0)]


def test_skips_and_a_budget_are_named_as_obstacles_and_enough_answers_need_no_audit(server, three_blobs):
    s = Labelling(server, three_blobs, accuracy_target=0.99, budget=0)
    assert s.get("plan")["obstacle"] == "budget"
    s.post("aside", json={"rows": list(range(300))})
    assert s.get("plan")["obstacle"] == "junk"
    s = Labelling(server, three_blobs, accuracy_target=0.99)
    answer_all(s, dict(enumerate(TRUTH[:295])))
    for row in range(295, 300):
        s.call("PUT", f"skips/{row}").raise_for_status()
    assert s.get("plan")["obstacle"] == "skipped"
    s.post("aside", json={"rows": [298, 299]}), s.answer(297)
    proof = s.get("plan")["proof"]
    assert (proof["audit"], proof["rows"], proof["most_errors"]) == (None, 298, 2)
    assert "People gave 296 of all 298 labels" in report(s)


def test_imported_labels_are_checked_and_proven_and_a_small_class_is_named(server):
    data, truth = blobs(400, 2)
    data[:12], truth[:12] = data[:12] + 60, 2
    lines = [",".join([*map(str, row), f"c{label}"]) for row, label in zip(data, truth, strict=True)]
    dataset = server.upload(
        "given.csv", "\n".join(["a,b,c,d,kind", *lines]).encode(), {"roles": {"kind": "label"}}
    )
    s = Labelling(server, dataset, accuracy_target=TARGET, labels_from="kind")
    assert follow(s, [f"c{label}" for label in truth])[-2:] == ["audit", "done"]
    assert s.get("plan")["proof"]["unproven"] == ["c2"] and "Recall is unproven for “c2”" in report(s)


def test_a_target_that_means_checking_everything_comes_with_one_in_reach(server):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(2000, 6))
    truth = (data[:, 0] + rng.normal(size=2000) > 0).astype(int)
    s = Labelling(server, server.upload("overlap.npy", npy(data)), accuracy_target=0.98)
    answer_all(s, dict(enumerate(truth[:60])))
    plan = s.get("plan")
    aim_at(s, plan["in_reach"])
    assert s.get("plan")["effort_left"] <= plan["effort_left"] / 2 and s.get("plan")["in_reach"] is None


def test_a_proof_survives_a_crash_and_an_archive_and_added_rows_withdraw_it(tmp_path):
    with Server(tmp_path) as server:
        dataset = server.upload("blobs.npy", npy(blobs()[0]))
        s = ready(server, dataset)
        for _ in range(5):
            take_step(s)
        server.stop(kill=True), server.start()
        assert follow(s) == ["audit", "done"]
        plan, exported = s.get("plan"), labels(s)
        archive = server.api.get(f"/datasets/{dataset['id']}/archive").raise_for_status().content
        copy = server.upload("copy.land", archive)
        s.id, first = server.api.get(f"/sessions?dataset_id={copy['id']}").json()[0]["id"], s.id
        assert (s.get("plan"), labels(s)) == (plan, exported)
        s.id, more = first, [("file", ("more.npy", npy(blobs(600)[0][300:])))]
        server.api.post(f"/datasets/{dataset['id']}/rows", files=more).raise_for_status()
        assert server.settled(dataset)["rows"] == 600 and standing(s) == "withdrawn"
        follow(s, blobs(600)[1])
        assert [s.get("plan")["proof"][key] for key in ("rows", "attempt")] == [600, 2]
