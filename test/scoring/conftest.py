import pytest

from scored import run_score, write_frames, write_truth


@pytest.fixture
def scored(tmp_path, capsys):
    """Runs `cloud-radar score` on frames and rows of truth."""

    def run(frames, rows, *options):
        return run_score(capsys, write_frames(tmp_path, frames), write_truth(tmp_path, rows), *options)

    return run
