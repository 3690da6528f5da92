"""The supervisor's children, and the solver's worker. Neither needs ROS."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from cloud_radar_ros.allocation.problem import Problem
from cloud_radar_ros.nodes.solver import Solver
from cloud_radar_ros.runtime.processes.supervisor import Supervisor


def test_a_child_that_ignores_the_request_to_stop_is_killed(tmp_path, monkeypatch, until):
    (tmp_path / "stubborn.py").write_text(
        "import signal, sys, time\n"
        "def main():\n"
        "    signal.signal(signal.SIGTERM, signal.SIG_IGN)\n"
        "    print(sys.argv[1], flush=True)\n"
        "    time.sleep(600)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    said = []
    with Supervisor(said.append) as supervisor:
        supervisor.start("child", "stubborn", ["two words"])
        assert until(lambda: said) == ["two words"]
        supervisor.stop(grace_s=0.1)
        assert supervisor.exited() == {"child": -signal.SIGKILL}


@pytest.mark.skipif(sys.platform != "linux", reason="children are forked only on Linux")
def test_forked_children_share_what_was_imported_and_leave_the_parents_code_alone(tmp_path):
    (tmp_path / "child.py").write_text(
        "import os, sys\n"
        "importer = os.getpid()\n"
        "def main():\n"
        "    title = open('/proc/self/cmdline').read().strip('\\0')\n"
        "    print(title, importer == os.getppid(), os.getpgrp() == os.getpid())\n"
        "    return 6 // int(sys.argv[1])\n"
    )
    parent = (
        "import time\n"
        "from cloud_radar_ros.runtime.processes.supervisor import Supervisor\n"
        "said = []\n"
        "with Supervisor(said.append) as supervisor:\n"
        "    supervisor.start_all({'sound': ('child', ['2']), 'faulty': ('child', ['0'])}, {'child': ['child']})\n"
        "    while len(supervisor.exited()) < 2:\n"
        "        time.sleep(0.01)\n"
        "print(supervisor.exited(), *said, sep='\\n')\n"
    )
    command = [sys.executable, "-c", parent]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=True).stdout
    statuses, *said = lines.splitlines()
    assert statuses == "{'sound': 3, 'faulty': 1}"
    assert {"cloud-radar: sound True True", "cloud-radar: faulty True True"} < set(said)
    assert lines.count("ZeroDivisionError") == lines.count("{'sound'") == 1


def test_a_lost_worker_fails_one_problem_and_is_replaced(until, is_running):
    # The links carry one window, so the better informed of two sensors sends it.
    information, bits = np.array([1.0, 5.0]).reshape(2, 1, 1), np.full((2, 1, 1), 100)
    problem = Problem(information, bits, np.full((2, 1, 1), 100), np.full((1, 1), 100))
    solver = Solver(time_limit_s=5.0)
    try:
        os.kill(solver.pid, signal.SIGKILL)
        solver.submit(problem)
        assert until(solver.collect) == [None]
        solver.submit(problem)
        (plan,) = until(solver.collect)
        assert plan.selection.tolist() == [[0], [1]]
    finally:
        solver.close()
    assert not is_running(solver.pid)
