import ast
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

from bluelight.source_code import PACKAGE, imported_files

CALLEE = """
from bluelight.kernels import inner_kernel

@inner_kernel
def answer():
    return {}
"""
CALLER = """
from bluelight.callee import answer
from bluelight.kernels import kernel

@kernel
def ask():
    return answer()
"""


def test_the_quick_scan_finds_every_import_that_the_parser_does():
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not [name.name for name in node.names if name.name.startswith("bluelight.")], file
            elif isinstance(node, ast.ImportFrom) and (node.level or node.module.startswith("bluelight")):
                for name in node.names:
                    spec = find_spec(node.module)
                    if spec.submodule_search_locations:
                        spec = find_spec(f"{node.module}.{name.name}") or spec
                    assert Path(spec.origin) in imported_files(file), file


def ask(folder, before="", **variables):
    script = f"{before}\nfrom bluelight.caller import ask\nprint(ask(), len(ask.stats.cache_hits))"
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": "1"} | variables
    return subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)


def small_package(folder):
    package = folder / "bluelight"
    package.mkdir()
    for name in ("__init__", "arrays", "kernels", "kernel_cache", "kernel_compiler", "source_code"):
        shutil.copy(PACKAGE / f"{name}.py", package)
    (package / "caller.py").write_text(CALLER)
    (package / "callee.py").write_text(CALLEE.format(1))
    return package


def test_a_kernel_is_compiled_again_when_its_callee_in_another_file_changes(tmp_path):
    package = small_package(tmp_path)
    assert [ask(tmp_path).stdout for _ in range(2)] == ["1 0\n", "1 1\n"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert ask(tmp_path).stdout == "2 0\n"


def test_a_kernel_that_was_compiled_for_a_type_that_has_since_gone_still_runs(tmp_path):
    package = small_package(tmp_path)
    (package / "caller.py").write_text(CALLER + "\n@kernel\ndef first(row):\n    return row[0]\n")
    for name in ("Old", "New"):
        (package / "rows.py").write_text(f"import collections\n{name} = collections.namedtuple('{name}', 'x')")
        use = f"from bluelight import caller, rows\nprint(caller.first(rows.{name}(7)))"
        assert ask(tmp_path, before=use).stdout.startswith("7\n")


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    blocked = small_package(tmp_path) / "__pycache__"
    blocked.write_text("a file, which stops even root from making the folder")
    result = ask(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked), NUMBA_CACHE_DIR=str(blocked))
    assert result.stdout == "1 0\n"
    assert result.stderr.count("NUMBA_CACHE_DIR") == 1


def test_processes_that_need_a_kernel_at_once_compile_it_once(tmp_path):
    small_package(tmp_path)
    with ThreadPoolExecutor(2) as pool:
        answers = [result.stdout for result in pool.map(ask, [tmp_path] * 2)]
    assert sorted(answers) == ["1 0\n", "1 1\n"]


def test_a_kill_while_a_kernel_is_saved_does_not_bring_back_its_older_code(tmp_path):
    package = small_package(tmp_path)
    assert ask(tmp_path).stdout == "1 0\n"
    (package / "caller.py").write_text(CALLER.replace("return answer()", "return answer() + 1"))
    die = "import os, numba.core.caching as c\nc.IndexDataCacheFile._save_data = lambda *_: os._exit(0)"
    assert ask(tmp_path, before=die).stdout == ""
    assert ask(tmp_path).stdout == "2 0\n"
