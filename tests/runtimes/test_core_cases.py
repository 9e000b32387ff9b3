"""Every `test_*` function of tests/core/*_cases.py, on CPython and in real MicroPython."""

import ast
import functools
import json
from pathlib import Path

import pytest

from sonometer.runtimes.scripts import run_script

FOLDER = Path(__file__).resolve().parents[1] / "core"
CASES = [
    (path.stem, node.name)
    for path in sorted(FOLDER.glob("*_cases.py"))
    for node in ast.parse(path.read_text(encoding="utf-8")).body
    if isinstance(node, ast.FunctionDef) and node.name.startswith("test_")
]

RUNNER = """
import io, json, sys

def traceback_of(error):
    if sys.implementation.name == "cpython":
        import traceback
        return traceback.format_exc()
    text = io.StringIO()
    sys.print_exception(error, text)
    return text.getvalue()

module = __import__(sys.argv[1])
outcomes = {}
for name in dir(module):
    if name.startswith("test_"):
        try:
            getattr(module, name)()
            outcomes[name] = "passed"
        except Exception as error:
            outcomes[name] = traceback_of(error)
print(json.dumps(outcomes))
"""


@functools.cache
def outcomes(runtime, module, folder=FOLDER):
    return json.loads(run_script(runtime, RUNNER, module, paths=[folder]).splitlines()[-1])


@pytest.fixture(params=["cpython", "micropython"])
def runtime(request):
    if request.param == "micropython":
        request.getfixturevalue("micropython")
    return request.param


@pytest.mark.parametrize(("module", "name"), CASES)
def test_case(runtime, module, name):
    outcome = outcomes(runtime, module)[name]
    assert outcome == "passed", outcome


def test_a_failing_case_is_reported_with_its_line(runtime, tmp_path):
    (tmp_path / "wrong_cases.py").write_text("def test_wrong():\n    assert 1 == 2\n")
    assert "line 2" in outcomes(runtime, "wrong_cases", tmp_path)["test_wrong"]
