import subprocess
import sys
from types import SimpleNamespace

import pytest

from cloud_radar_ros.cli import main as cli
from cloud_radar_ros.errors import InputError


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (InputError("site.yaml, line 3: wrong"), 2, "cloud-radar: site.yaml, line 3: wrong\n"),
        (OSError(28, "No space left on device"), 1, "cloud-radar: [Errno 28] No space left on device\n"),
        (BrokenPipeError(), 0, ""),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_how_a_command_ends_decides_the_status(monkeypatch, capsys, error, status, message):
    def fail(arguments):
        raise error

    monkeypatch.setattr(cli.os, "environ", {})
    monkeypatch.setattr(cli, "import_module", lambda name: SimpleNamespace(add_arguments=lambda _: None, main=fail))
    assert cli.main(["process"]) == status
    assert capsys.readouterr() == ("", message)
    assert cli.os.environ["OPENBLAS_NUM_THREADS"] == "1"


@pytest.mark.parametrize("argv", [[], ["proces"], ["process", "--frame", "3"]])
def test_wrong_usage_is_bad_input(monkeypatch, capsys, argv):
    monkeypatch.setattr(cli.os, "environ", {})
    with pytest.raises(SystemExit, match="2"):
        cli.main(argv)
    assert "usage: cloud-radar" in capsys.readouterr().err


@pytest.mark.parametrize(("argv", "absent"), [(["--help"], "numpy"), (["process", "--help"], "rclpy")])
def test_only_the_chosen_command_is_imported(tmp_path, argv, absent):
    code = f"import sys; sys.modules[{absent!r}] = None; from cloud_radar_ros.cli.main import main; main({argv})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=tmp_path)
    assert done.stdout.startswith("usage: cloud-radar")


def test_a_shipped_site_is_found_by_name_unless_a_file_has_that_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["process", "factory", "--frames", "1"]) == 0
    assert "loading bay" in capsys.readouterr().out
    (tmp_path / "factory").write_text("sensors: []")
    assert cli.main(["process", "factory", "--frames", "1"]) == 2
