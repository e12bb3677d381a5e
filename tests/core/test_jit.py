import subprocess
import sys

HEADER = "from heston_lib._core.jit import compiled, inlined\n"


def run(code, folder):
    command = [sys.executable, "-B", "-c", code]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_cached_code_is_reused_until_a_function_that_it_calls_changes(tmp_path):
    (tmp_path / "outer.py").write_text(
        HEADER + "from inner import inner\n@compiled\ndef outer():\n    return inner()\n"
    )
    report = "from outer import outer; print(outer(), len(outer.stats.cache_hits))"
    seen = []
    for value in (1, 1, 2):
        (tmp_path / "inner.py").write_text(HEADER + f"@inlined\ndef inner():\n    return {value}\n")
        seen.append(run(report, tmp_path).split())
    assert seen == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_it_compiles_where_no_cache_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "lone.py").write_text(HEADER + "@compiled\ndef one():\n    return 1\n")
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops even root
    for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert run("from lone import one; print(one(), one.stats.cache_path)", tmp_path) == "1 None\n"


def test_import_leaves_the_slow_libraries_alone(tmp_path):
    slow = "{'matplotlib', 'pandas', 'scipy.stats', 'scipy.optimize', 'scipy.integrate'}"
    assert run(f"import sys, heston_lib; print({slow} & set(sys.modules))", tmp_path) == "set()\n"
