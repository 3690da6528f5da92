"""What setup.py asks pip for, and that the files which describe the package agree with its code."""

import ast
import importlib.util
import re
import sys
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parents[2]
MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()


@pytest.fixture(scope="module")
def build():
    spec = importlib.util.spec_from_file_location("setup", ROOT / "setup.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.fixture(autouse=True)
def site_packages(build, monkeypatch, tmp_path):
    """Those of a new environment, whichever one runs the tests."""
    monkeypatch.setattr(build, "sysconfig", SimpleNamespace(get_path=lambda name: str(tmp_path)))
    return tmp_path


def imported_packages():
    """The top-level names that the source imports, less the standard library and the package itself."""
    package = ROOT / "cloud_radar_ros"
    names = set()
    for file in set(package.rglob("*.py")) - set(package.glob("msg/*")):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                names.add(node.module)
    return {name.split(".")[0] for name in names} - sys.stdlib_module_names - {package.name}


@pytest.mark.parametrize(
    ("system", "machine", "libc", "expected"),
    [
        ("linux", "x86_64", "glibc", "jazzy"),
        ("linux", "x86_64", "musl", "none"),
        ("linux", "aarch64", "glibc", "none"),
        ("darwin", "arm64", "", "none"),
        ("darwin", "x86_64", "", "none"),
        ("win32", "AMD64", "", "none"),
    ],
)
def test_ros_is_the_default_only_where_its_wheels_exist(build, monkeypatch, system, machine, libc, expected):
    with monkeypatch.context() as patch:
        patch.delenv("CLOUD_RADAR_ROS", raising=False)
        patch.setattr(build.sys, "platform", system)
        patch.setattr(build.platform, "machine", lambda: machine)
        patch.setattr(build.platform, "libc_ver", lambda: (libc, ""))
        chosen = build.chosen_distribution()
    assert chosen == expected


def test_an_unknown_distribution_is_refused_with_the_choices(build, monkeypatch):
    monkeypatch.setenv("CLOUD_RADAR_ROS", "humble")
    with pytest.raises(SystemExit, match="'humble'; allowed: jazzy, kilted, none"):
        build.chosen_distribution()


def test_an_environment_keeps_its_distribution(build, monkeypatch, site_packages):
    (site_packages / "ros_rclpy-9.1.3.dist-info").mkdir()
    (site_packages / "ros_rclpy-9.1.3.dist-info/METADATA").write_text("Name: ros-rclpy\nVersion: 9.1.3\n")
    monkeypatch.delenv("CLOUD_RADAR_ROS", raising=False)
    assert build.chosen_distribution() == "kilted"
    monkeypatch.setenv("CLOUD_RADAR_ROS", "jazzy")
    with pytest.raises(SystemExit, match="holds kilted; start from a new environment"):
        build.chosen_distribution()


def test_without_ros_no_compiler_and_no_ros_wheel_is_required(build):
    arguments = build.setup_arguments("none")
    assert "setup_requires" not in arguments
    assert [extension.optional for extension in arguments["ext_modules"]] == [True]
    assert not [name for name in arguments["install_requires"] if name.startswith("ros-")]


@pytest.mark.parametrize(("distribution", "major"), [("kilted", 9), ("jazzy", 7)])
def test_each_distribution_gets_its_own_rclpy(build, monkeypatch, distribution, major):
    monkeypatch.setenv("CLOUD_RADAR_ROS", distribution)
    required = build.setup_arguments(build.chosen_distribution())["install_requires"]
    assert any(name.startswith(f"ros-rclpy[fastrtps]~={major}.") for name in required)


def test_pip_installs_everything_that_the_source_imports(build):
    required = build.setup_arguments("jazzy")["install_requires"]
    names = {re.match(r"(?:ros-)?([\w-]+)", line)[1].replace("-", "_") for line in required}
    modules = {{"PyYAML": "yaml", "pyserial": "serial", "Pillow": "PIL"}.get(name, name) for name in names}
    modules |= {"pydantic_core"}  # pydantic pins it
    modules |= {"launch", "launch_ros"}  # imported only under `ros2 launch`, which brings them
    # Optional, and imported only where they are installed.
    modules |= {"radar_msgs", "tf2_msgs", "tf2_ros", "vision_msgs"}
    assert imported_packages() <= modules


def test_rosdep_installs_every_ros_package_that_the_source_needs():
    declared = {element.text for element in MANIFEST if element.tag in ("depend", "exec_depend")}
    imported = {name for name in imported_packages() if re.match(r"rcl|rosidl|tf2|launch|.*_(msgs|interfaces)$", name)}
    needed = {{"tf2_ros": "tf2_ros_py"}.get(name, name) for name in imported} - {"radar_msgs", "vision_msgs"}
    assert "tf2_ros_py" in needed
    assert needed <= declared


def test_every_requirement_is_a_lower_bound_that_make_can_pin():
    lines = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if not line.startswith("#")]
    assert [line for line in lines if not re.fullmatch(r"[\w-]+>=[\d.]+", line)] == []


def test_pip_and_colcon_give_the_same_version():
    version = re.search(r'^version = "(.+)"$', (ROOT / "pyproject.toml").read_text(), re.MULTILINE)[1]
    assert MANIFEST.findtext("version") == version


def test_colcon_installs_the_public_api_after_rosidls_empty_package_file():
    text = (ROOT / "CMakeLists.txt").read_text()
    left_out = re.search(r'FILTER files EXCLUDE REGEX "(.+)"', text)[1].replace("\\\\", "\\")
    assert not re.search(left_out, "__init__.py")
    assert text.index("rosidl_generate_interfaces(") < text.index("install_sources(${PROJECT_NAME} ")
