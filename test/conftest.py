from pathlib import Path

import pytest

from cloud_radar_ros.radar import kernels


@pytest.fixture(scope="session")
def shared():
    """Real files and independent scenes that belong to others, kept beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "scenes.py").is_file():
        pytest.skip("needs the reference data in ../shared")
    return folder


@pytest.fixture(params=["compiled", "NumPy"])
def each_implementation(request, monkeypatch):
    """Runs a test with the compiled kernels, and again without them."""
    if request.param == "NumPy":
        monkeypatch.setattr(kernels, "compiled", None)
    else:
        assert kernels.compiled, "the kernels are not built; run make setup"
