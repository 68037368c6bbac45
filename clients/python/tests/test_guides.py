"""Follows the README and each guide as a reader would, in a new folder and with a server of its own.

Every `sh` and `python` block runs, in order. A `text` block right after one is what it prints, errors included, and in
it `…` stands for the rest of a line or, alone, for any lines. A picture beside a guide is the file of that name which the
guide makes. With UPDATE_PICTURES=1, these tests save those pictures anew.
"""

import contextlib
import io
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import BINARY
from PIL import Image

from pursuit import Client

REPOSITORY = Path(__file__).parents[3]
GUIDES = sorted((REPOSITORY / "docs/guides").glob("*.md"))
README = REPOSITORY / "README.md"

BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)
# Building and installing have checks of their own, and the test starts the server.
SETUP = re.compile(r"^(cargo|pip|docker|pursuit serve)\b.*\n", re.MULTILINE)
ADDRESS = re.compile(r"(localhost|127\.0\.0\.1):8080")
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")

# Another processor rounds in another order, and so stops at another point within the solve's tolerance.
RELATIVE_ERROR = 0.02
MEAN_ERROR_IN_LEVELS = 1
# These lines of a report may differ by any amount, so only their names are compared.
UNSTEADY = ("solve_seconds", "iterations", "relative_gap", "infeasibility")


def run_shell(code):
    ended = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", code],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    assert ended.returncode == 0, f"{code}\n{ended.stdout}"
    return ended.stdout


def run_python(code, scope):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, scope)  # noqa: S102
    return printed.getvalue()


def same_number(shown, printed):
    """Also allows 1 in the last digit of a count or a rounded number, unless that is its only digit."""
    places = re.fullmatch(r"-?\d+\.?(\d*)", shown)
    last_place = 1.01 * 10 ** -len(places[1]) if places and len(shown.lstrip("-0.")) > 1 else 0
    return math.isclose(float(shown), float(printed), rel_tol=RELATIVE_ERROR, abs_tol=last_place)


def same_line(shown, printed):
    shown, printed = " ".join(shown.split()), " ".join(printed.split())
    if shown.startswith(UNSTEADY):
        return printed.startswith(shown.split()[0])
    start, cut, _ = shown.partition("…")
    ours, theirs = NUMBER.split(start), NUMBER.split(printed)  # words and numbers in turn
    if cut and len(theirs) >= len(ours):
        theirs = [*theirs[: len(ours) - 1], theirs[len(ours) - 1][: len(ours[-1])]]
    return len(ours) == len(theirs) and ours[::2] == theirs[::2] and all(map(same_number, ours[1::2], theirs[1::2]))


def same_lines(shown, printed):
    if not shown:
        return not printed
    if shown[0] == "…":
        return any(same_lines(shown[1:], printed[skipped:]) for skipped in range(len(printed) + 1))
    return bool(printed) and same_line(shown[0], printed[0]) and same_lines(shown[1:], printed[1:])


def check_picture(shown, made):
    if os.environ.get("UPDATE_PICTURES"):
        shutil.copyfile(made, shown)
    with Image.open(shown) as ours, Image.open(made) as theirs:
        assert ours.size == theirs.size
        assert abs(np.asarray(ours, float) - np.asarray(theirs, float)).mean() < MEAN_ERROR_IN_LEVELS


@pytest.fixture
def scope():
    """The variables of a page's Python. A reader's clients are closed by the end of the program."""
    variables = {}
    yield variables
    for value in variables.values():
        if isinstance(value, Client):
            value.close()


@pytest.mark.parametrize("page", [README, *GUIDES], ids=lambda page: page.stem)
def test_a_page_gives_what_it_shows(page, own_server, scope, tmp_path, monkeypatch):
    server, text = own_server(), page.read_text()
    shutil.copytree(REPOSITORY / "examples", tmp_path / "examples")
    tools = [Path(BINARY).resolve().parent, Path(sys.executable).parent]
    monkeypatch.setenv("PATH", os.pathsep.join(map(str, tools)), prepend=os.pathsep)
    monkeypatch.delenv("PURSUIT_SERVER", raising=False)
    monkeypatch.chdir(tmp_path)

    blocks = BLOCK.findall(text)
    assert 0 < sum(bool(shown) for _, _, shown in blocks) == text.count("```text"), "an output follows no command"
    for language, code, shown in blocks:
        code = ADDRESS.sub(server.address, code)
        printed = run_shell(SETUP.sub("", code)) if language == "sh" else run_python(code, scope)
        assert not shown or same_lines(shown.splitlines(), printed.splitlines()), f"{code}\nprinted\n{printed}"
    for name in re.findall(r"!\[.*?\]\(([^/)]+)\)", text):
        check_picture(page.parent / name, tmp_path / name)


def test_the_readme_lists_every_guide():
    assert GUIDES and not [guide.name for guide in GUIDES if f"(docs/guides/{guide.name})" not in README.read_text()]


@pytest.mark.parametrize(
    ("shown", "printed", "is_same"),
    [
        ("bmi  5.627", "bmi 5.631", True),
        ("bmi 5.627", "bmi 6.627", False),
        ("alpha 0.0038", "alpha 0.0039", True),
        ("ratio 0.1", "ratio 0.0", False),
        ("bmi 5.627", "age 5.627", False),
        ("solve_seconds 0.1", "solve_seconds 12", True),
        ("left out 371 rows of…", "left out 371 rows of 4000", True),
        ("left out 371 rows of…", "left out 371", False),
        ("a\n…\nd", "a\nb\nc\nd", True),
        ("a\n…\nd", "a\nb\nc", False),
        ("a", "a\nwarning", False),
    ],
)
def test_outputs_are_compared_loosely_but_not_blindly(shown, printed, is_same):
    assert same_lines(shown.splitlines(), printed.splitlines()) == is_same
