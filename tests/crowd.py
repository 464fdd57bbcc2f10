"""Annotators who answer at once, and a server that is killed under them."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

import httpx

from tests.harness import blobs, http_client, wait_until

ANNOTATORS, ANSWERS_EACH = 8, 25
FEATURES, TRUTH = blobs(rows=1000)
KILLS_A_SESSION = 4  # so that rows never run out


def annotate(url, session, name, acknowledged):
    with http_client(f"{url}/api/v1/sessions/{session}", headers={"X-Annotator": name}) as api:
        for _ in range(ANSWERS_EACH):
            row = api.post("/next").raise_for_status().json()["row"]
            api.put(f"/answers/{row}", json={"label": str(TRUTH[row])}).raise_for_status()
            acknowledged.append((row, str(TRUTH[row]), name))


def crowd(servers, session, meanwhile=None):
    """The acknowledged answers, and what stopped any annotator. They are dealt out among the servers."""
    acknowledged = []
    with ThreadPoolExecutor(ANNOTATORS) as threads:
        work = [
            threads.submit(annotate, servers[n % len(servers)].url, session, f"annotator {n}", acknowledged)
            for n in range(ANNOTATORS)
        ]
        if meanwhile:
            meanwhile(lambda count: len(acknowledged) >= count or all(each.done() for each in work))
    return acknowledged, [each.exception() for each in work if each.exception()]


def logged(server, session):
    return [
        (int(line["row"]), line["label"], line["annotator"]) for line in server.export(session, format="log")
    ]


def kill_under_load(server, dataset, kills, seed):
    """Yield, for each kill, the answers acknowledged before it and how many more the log gained."""
    chance = random.Random(seed)

    def kill(reached):
        count = chance.randrange(ANNOTATORS * ANSWERS_EACH // 2)
        wait_until(lambda: reached(count))
        time.sleep(chance.uniform(0, 0.05))
        server.stop(kill=True)

    for number in range(kills):
        if number % KILLS_A_SESSION == 0:
            session, before = server.start_session(dataset), []
        acknowledged, errors = crowd([server], session, kill)
        server.start()
        assert errors, "the kill came after the load"
        assert all(isinstance(error, httpx.TransportError) for error in errors), errors
        after = logged(server, session)
        assert not {*before, *acknowledged} - set(after), "an acknowledged answer is missing"
        assert len({row for row, _, _ in after}) == len(after), "a row was asked twice"
        assert all(label == str(TRUTH[row]) for row, label, _ in after)
        yield len(acknowledged), len(after) - len(before) - len(acknowledged)
        before = after
