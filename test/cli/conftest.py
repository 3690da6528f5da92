import json

import pytest

from cloud_radar_ros.cli.main import main


@pytest.fixture
def inspect(capsys):
    """Runs `cloud-radar inspect` with these arguments, and gives its JSON."""

    def run(*arguments):
        assert main(["inspect", *map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run
