"""The core imports neither node nor host; the node imports the core; the host runs the node as firmware."""

import ast
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CORE = sorted((ROOT / "firmware" / "sonometer_core").rglob("*.py"))
NODE = [ROOT / "firmware" / "main.py", *sorted((ROOT / "firmware" / "sonometer_node").rglob("*.py"))]
HOST = sorted((ROOT / "host_tools").rglob("*.py"))

# Modules of a stock ESP32 image: those that only compute, and those that reach the outside.
PURE = {"array", "binascii", "collections", "json", "math", "struct"}
DEVICE = {"errno", "esp", "esp32", "gc", "io", "machine", "micropython", "os", "select", "sys", "time", "vfs"}
ONLY_FOR_ANNOTATIONS = {"typing", "collections.abc"}
HEAVY = {"esptool", "matplotlib", "mpremote", "numpy", "polars", "scipy", "soundfile", "typst", "xlsxwriter"}
POSIX_ONLY = {"fcntl", "pty", "resource", "termios", "tty"}


def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imported(statements):
    """Each module, and each name in a module, that some statements import."""
    names = set()
    for node in statements:
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            module = "." * node.level + (node.module or "")
            names |= {module, *(f"{module}.{alias.name}" for alias in node.names)}
    return names


def packages(path):
    return {name.partition(".")[0] for name in imported(ast.walk(tree(path)))}


def offences(paths, find):
    assert paths
    return {str(path.relative_to(ROOT)): found for path in paths if (found := find(path))}


def test_the_core_imports_only_itself_and_modules_that_compute():
    assert offences(CORE, lambda path: packages(path) - PURE - {"sonometer_core", "typing"}) == {}


def test_the_core_does_no_input_or_output():
    def builtins_used(path):
        names = {node.id for node in ast.walk(tree(path)) if isinstance(node, ast.Name)}
        return names & {"open", "print", "input", "exec", "eval", "__import__"}

    assert offences(CORE, builtins_used) == {}


def test_the_node_imports_only_the_core_and_what_a_board_has():
    allowed = PURE | DEVICE | {"sonometer_core", "sonometer_node", "typing", "ulab"}
    assert offences(NODE, lambda path: packages(path) - allowed) == {}


def test_firmware_guards_what_it_imports_for_annotations():
    on_boards = [path for path in CORE + NODE if path.name != "_viper.py"]  # stands in for viper on CPython
    assert offences(on_boards, lambda path: imported(tree(path).body) & ONLY_FOR_ANNOTATIONS) == {}


def test_the_host_runs_the_node_only_as_firmware():
    """A host file that imports the node is a script for another interpreter: no host module imports it."""
    scripts = [path for path in HOST if "sonometer_node" in packages(path)]
    modules = {".".join(path.relative_to(ROOT / "host_tools").with_suffix("").parts) for path in scripts}
    assert offences(HOST, lambda path: imported(ast.walk(tree(path))) & modules) == {}


def test_the_host_can_be_imported_on_windows():
    assert offences(HOST, lambda path: imported(tree(path).body) & POSIX_ONLY) == {}


def test_help_loads_no_heavy_library_and_nothing_of_the_node():
    command = [sys.executable, "-X", "importtime", "-m", "sonometer", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, encoding="utf-8", check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert loaded & {*HEAVY, "sonometer_node"} == set()
