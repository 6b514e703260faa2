"""What only a real process shows: imports, pipes, terminals and signals."""

import errno
import io
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from ucurve.cli import main

COMMAND = [sys.executable, "-m", "ucurve", "search"]
TABLE = ("café,other,y\n" + "0,1,a\n1,1,b\n" * 5).encode()

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and terminals")


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_package_and_its_help_load_nothing_heavy():
    loaded = python(
        "import sys, ucurve, ucurve.cli\n"
        "ucurve.cli.main(['--help'])\n"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    heavy = "sklearn scipy pandas polars matplotlib rich PIL distributed openpyxl"
    modules = set(loaded.splitlines()[-1].split())
    assert "numpy" in modules
    assert not modules & {*heavy.split(), "charset_normalizer"}


def test_every_listed_name_works_without_extras():
    out = python(
        "import inspect, sys\n"
        "sys.modules.update(dict.fromkeys(['sklearn', 'matplotlib', 'PIL', 'scipy']))\n"
        "from ucurve import *\n"
        "import ucurve\n"
        "print(*dict(inspect.getmembers(ucurve)), hasattr(ucurve, 'nothing'))\n"
        "try: ucurve.UCurveSelector\n"
        "except ImportError as error: print(error)"
    )
    assert {"read_table", "plot", "genes", "morphology", "False"} <= set(out.split())
    assert "[sklearn]" in out


def test_standard_input_and_an_ascii_terminal():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii", "FORCE_COLOR": "1"}
    done = subprocess.run(
        [*COMMAND, "-"], input=TABLE, capture_output=True, env=environment
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"caf\xe9" in done.stdout


@posix
def test_a_closed_pipe_is_quiet_and_the_output_is_still_saved(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        done = subprocess.run(
            [*COMMAND, "-", "--output", tmp_path / "r.json"],
            input=TABLE,
            stdout=closed,
            stderr=subprocess.PIPE,
        )
    assert (done.returncode, done.stderr) == (0, b"")
    assert json.loads((tmp_path / "r.json").read_text())["names"] == ["café"]


@pytest.mark.parametrize("method", ["write", "flush"])
@pytest.mark.parametrize("flags", [[], ["--json"], ["--help"]])
@pytest.mark.parametrize(
    ("code", "status"), [(errno.EINVAL, 0), (errno.ECONNRESET, 0), (errno.ENOSPC, 2)]
)
def test_a_closed_pipe_by_any_name_is_quiet_but_a_full_disk_is_not(
    tmp_path, monkeypatch, capsys, method, flags, code, status
):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    (tmp_path / "t.csv").write_bytes(TABLE)
    monkeypatch.setattr(sys, "stdout", type("Out", (io.StringIO,), {method: fail})())
    assert main(["search", str(tmp_path / "t.csv"), *flags]) == status
    assert bool(capsys.readouterr().err) == bool(status)


@posix
def test_ctrl_c_under_the_live_line_prints_the_best_result(tmp_path):
    path = tmp_path / "wide.csv"
    np.savetxt(path, np.random.default_rng(0).integers(0, 2, (300, 80)), "%d", ",")
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*COMMAND, path, "--json", "--jobs", "1", "--time-limit", "60"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while shown.count(b"evals/s") < 2:
            shown += (part := os.read(screen, 4096))
            assert part
        process.send_signal(signal.SIGINT)
        out, _ = process.communicate()
    os.close(screen)
    assert process.returncode == 130
    assert json.loads(out)["stop_reason"] == "interrupt"
