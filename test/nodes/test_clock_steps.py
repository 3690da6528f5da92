"""`run` on a host whose clock is set, as libfaketime shows it to every process."""

import json
import time
from pathlib import Path

import pytest

LIBRARY = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
DURATION_S = 4


@pytest.mark.skipif(not LIBRARY, reason="needs libfaketime")
@pytest.mark.parametrize("step_s", [-600, 600])
def test_a_timed_run_ends_on_time_with_its_counts_right(start_run, small_site, tmp_path, monkeypatch, until, step_s):
    (offset := tmp_path / "offset").write_text("+0")
    faking = {"LD_PRELOAD": LIBRARY, "FAKETIME_TIMESTAMP_FILE": offset, "FAKETIME_NO_CACHE": 1}
    with monkeypatch.context() as patch:
        for name, value in (faking | {"FAKETIME_DONT_FAKE_MONOTONIC": 1, "FAKETIME_FORCE_MONOTONIC_FIX": 0}).items():
            patch.setenv(name, str(value))
        run = start_run(small_site, "--duration", DURATION_S, "--lines", "--summary", "summary.json")
    until(lambda: run.out.read_text().count("\n") >= 10)
    (tmp_path / "next").write_text(f"{step_s:+}")
    (tmp_path / "next").replace(offset)
    assert run.wait(60) == 0
    lines = [json.loads(line) for line in run.out.read_text().splitlines()]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert lines[-1]["stamp"] - time.time() == pytest.approx(step_s, abs=30)
    assert lines[-1]["time"] > DURATION_S - 0.5
    assert (summary["frames_expected"], summary["frames_fused"], summary["restarts"]) == (80, len(lines), 0)
    assert summary["latency_ms"]["p99"] < 5000
    assert "Traceback" not in run.err.read_text()
