import csv
import io
import subprocess
import sys

import numpy as np
import pytest

import mcengine
from mcengine.cli import main

STUDY = 'replicates = 30\n[grid]\nmodel = "rmat"\nn = 32\ndensity = 0.2\nanomaly_size = [0, 6]\n'


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Type a command in an empty folder; get its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.toml").write_text(STUDY)

    def typed(line):
        monkeypatch.setattr(sys, "argv", ["mcengine", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        return stopped.value.code or 0, printed.out, printed.err

    return typed


def test_a_first_session(command, tmp_path):
    code, out, _ = command("run small.toml --workers 1")
    assert code == 0
    assert "l1_median_iqr" in out
    code, out, _ = command("status small.zarr")
    assert (code, out.split()) == (0, ["done", "60", "failed", "0", "missing", "0", "Complete."])
    assert "nothing to compute" in command("run small.toml")[2]
    rows = list(csv.DictReader(io.StringIO(command("summary small.zarr --csv")[1])))
    assert {row["test"] for row in rows} == {"chi2", "chi2_revised", "l1_median_iqr"}

    code, out, _ = command("replay small.zarr --anomaly-size 6 --replicate 4 -o graph.npz")
    stored = mcengine.open_results("small.zarr").chi2.sel(anomaly_size=6, replicate=4)
    assert f"{stored.values.item():.6g}" in out
    assert np.load(tmp_path / "graph.npz")["planted"].size == 6


def test_failures_make_run_and_status_exit_non_zero(command, tmp_path, client):
    (tmp_path / "own.py").write_text("def fussy(sample):\n    return 1 / (sample.n - 16)\n")
    (tmp_path / "s.toml").write_text('tests = "own:fussy"\n' + STUDY.replace("32", "[16, 32]"))
    code, _, err = command(f"run s.toml --scheduler {client.scheduler.address}")
    assert code == 1
    assert "ZeroDivisionError" in err
    code, out, _ = command("status s.zarr")
    assert (code, out.split()[:6]) == (1, ["done", "60", "failed", "40", "missing", "20"])


def test_a_dry_run_estimates_and_writes_nothing(command, tmp_path):
    code, out, _ = command("run small.toml --dry-run --replicates 5000")
    assert code == 0
    assert all(word in out for word in ("10,000", "tasks", "store size", "memory", "CPU-hours"))
    assert [path.name for path in tmp_path.iterdir()] == ["small.toml"]


def test_new_writes_a_study_and_never_overwrites(command):
    assert command("new copy.toml --from quickstart")[0] == 0
    assert repr(mcengine.Study.load("copy.toml")) == repr(mcengine.Study.load("quickstart"))
    assert "already exists" in command("new copy.toml")[2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run quikstart", "Did you mean 'quickstart'"),
        ("run absent.toml", "no study file absent.toml"),
        ("run small.toml --replicates 0", "replicates = 0"),
        ("run small.toml -o small.toml", "not an mcengine store"),
        ("status absent.zarr", "no store at absent.zarr"),
    ],
)
def test_bad_input_is_one_line(command, line, message):
    code, out, err = command(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_help_and_version_import_nothing_heavy():
    for flag, expected in [("--help", "quickstart"), ("--version", mcengine.__version__)]:
        arguments = [sys.executable, "-X", "importtime", "-m", "mcengine", flag]
        result = subprocess.run(arguments, capture_output=True, text=True, check=True)
        assert expected in result.stdout
        assert "numpy" not in result.stderr


@pytest.mark.parametrize(
    "call",
    [
        lambda given: mcengine.run(given, "out.zarr"),
        lambda given: mcengine.run("quickstart", given),
        mcengine.open_results,
        mcengine.status,
        mcengine.replay,
        mcengine.export_table,
    ],
)
def test_the_python_twins_name_an_argument_of_the_wrong_kind(call):
    with pytest.raises(mcengine.InputError, match="not a dict"):
        call({"model": "rmat"})
