"""Runs the tests of the JavaScript's pure functions in Deno, and shows that its type check finds mistakes."""

import os
import shutil
import subprocess
from pathlib import Path

from deno import find_deno_bin

ROOT = Path(__file__).parents[2]
# A script, a mistake that is added to it, and what the checker must say.
MISTAKES = [
    ("results.js", 'import { requst } from "./http.js";', "no exported member named 'requst'"),
    ("explore/main.js", 'request("GTE", "/");', """'"GTE"' is not assignable"""),
    ("team.js", 'byId("team").showModal();', "'showModal' does not exist on type 'HTMLElement'"),
    ("explore/main.js", "correction.elements.lable.focus();", "'lable' does not exist"),
    ("answering/keys.js", "classes()[0].color;", "'color' does not exist on type 'KnownClass'"),
    ("map/main.js", 'announce("answer-changed");', """'"answer-changed"' is not assignable"""),
]


def deno(command, *arguments, cwd):
    return subprocess.run(
        [find_deno_bin(), command, "--no-remote", "--no-npm", *arguments],
        cwd=cwd,
        env=os.environ | {"NO_COLOR": "1", "DENO_NO_UPDATE_CHECK": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def test_the_pure_functions():
    done = deno("test", "--no-check", "--reporter=dot", "tests/js", cwd=ROOT)
    assert done.returncode == 0, done.stdout


def test_the_type_check_finds_mistakes(tmp_path):
    scripts = shutil.copytree(ROOT / "static" / "js", tmp_path / "static" / "js")
    shutil.copy(ROOT / "deno.json", tmp_path)
    for name, mistake, _ in MISTAKES:
        with (scripts / name).open("a", encoding="utf-8") as script:
            script.write(f"{mistake}\n")
    done = deno("check", "static/js", cwd=tmp_path)
    assert done.returncode == 1
    assert [said for *_, said in MISTAKES if said not in done.stdout] == [], done.stdout
