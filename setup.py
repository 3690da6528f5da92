"""The pip route: picks the ROS 2 wheels and runs CMakeLists.txt. colcon never runs this file.

CLOUD_RADAR_ROS chooses "jazzy", "kilted" or "none" (the library and the offline commands, which need no compiler).
"""

import importlib.metadata
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

PACKAGE = "cloud_radar_ros"
ROOT = Path(__file__).resolve().parent
DISTRIBUTIONS = ("jazzy", "kilted")

# Versions of the ROS wheels, in the order of DISTRIBUTIONS; None where a distribution does not use the package.
# Of this table, those that package.xml depends on are installed.
RUNTIME_WHEELS = {
    "rclpy": ("7.1.6", "9.1.2"),
    "builtin_interfaces": ("2.0.3", "2.3.0"),
    "lifecycle_msgs": ("2.0.3", "2.3.0"),
    "rcl_interfaces": ("2.0.3", "2.3.0"),
    "rosgraph_msgs": ("2.0.3", "2.3.0"),
    "rosidl_parser": ("4.6.6", "4.9.5"),
    "diagnostic_msgs": ("5.3.6", "5.5.1"),
    "geometry_msgs": ("5.3.6", "5.5.1"),
    "nav_msgs": ("5.3.6", "5.5.1"),
    "sensor_msgs": ("5.3.6", "5.5.1"),
    "std_msgs": ("5.3.6", "5.5.1"),
    "std_srvs": ("5.3.6", "5.5.1"),
    "visualization_msgs": ("5.3.6", "5.5.1"),
}
# The wheels do not declare what building against them takes. rclpy stays out: it restarts every interpreter.
BUILD_WHEELS = {
    "ament_package": ("0.16.4", "0.17.2"),
    "ament_cmake": ("2.5.4", "2.7.3"),
    "ament_cmake_gmock": ("2.5.4", None),
    "ament_cmake_gtest": ("2.5.4", None),
    "ament_cmake_include_directories": ("2.5.4", "2.7.3"),
    "ament_cmake_pytest": ("2.5.4", None),
    "ament_cmake_ros": ("0.12.0", None),
    "ament_cmake_ros_core": (None, "0.14.5"),
    "fastrtps_cmake_module": ("3.6.0", None),
    "python_cmake_module": ("0.11.1", None),
    "rosidl_core_generators": ("0.2.0", "0.3.1"),
    "rosidl_default_generators": ("1.6.0", "1.7.1"),
    "service_msgs": ("2.0.3", "2.3.0"),
}
BUILD_TOOLS = ["catkin-pkg", "cmake>=3.20", "ninja", "numpy"]

# Lets <venv>/lib/cloud_radar_ros/<node> find the venv's Python when the venv is not activated.
TRAMPOLINE = """#!/bin/sh
'''exec' "$(dirname "$0")/../../bin/python" "$0" "$@"
' '''
"""


def wheels_exist() -> bool:
    return (
        (sys.platform, platform.machine(), platform.libc_ver()[0]) == ("linux", "x86_64", "glibc")
        and sys.implementation.name == "cpython"
        and sys.version_info < (3, 15)
    )


def installed_distribution() -> str | None:
    """That of the wheels in the environment that pip installs into, which its build isolation keeps off sys.path."""
    majors = {version.split(".")[0]: name for name, version in zip(DISTRIBUTIONS, RUNTIME_WHEELS["rclpy"], strict=True)}
    wheels = importlib.metadata.distributions(name="ros-rclpy", path=[sysconfig.get_path("platlib")])
    return next((majors.get(wheel.version.split(".")[0]) for wheel in wheels), None)


def chosen_distribution() -> str:
    """An environment keeps its distribution: pip would replace only some of the wheels, and a mixture does not run."""
    installed = installed_distribution()
    choice = os.environ.get("CLOUD_RADAR_ROS") or installed or (DISTRIBUTIONS[0] if wheels_exist() else "none")
    if choice not in (*DISTRIBUTIONS, "none"):
        sys.exit(f"CLOUD_RADAR_ROS is {choice!r}; allowed: {', '.join(DISTRIBUTIONS)}, none")
    if installed and choice not in (installed, "none"):
        sys.exit(f"CLOUD_RADAR_ROS is {choice!r}, but {sys.prefix} holds {installed}; start from a new environment")
    return choice


def pins(wheels: dict, distribution: str) -> list[str]:
    column = DISTRIBUTIONS.index(distribution)
    extras = {"rclpy": "[fastrtps]"}
    return [
        f"ros-{name.replace('_', '-')}{extras.get(name, '')}~={versions[column]}"
        for name, versions in wheels.items()
        if versions[column]
    ]


def declared_wheels(*tags: str) -> dict:
    """The rows of RUNTIME_WHEELS that package.xml names under one of these tags."""
    names = {element.text for element in ElementTree.parse(ROOT / "package.xml").getroot() if element.tag in tags}
    return {name: versions for name, versions in RUNTIME_WHEELS.items() if name in names}


def ros_prefix() -> Path:
    """Where the ROS wheels put share/ and lib/, which is not sys.prefix under pip's build isolation."""
    site_packages = Path(importlib.metadata.distribution("ros-ament-cmake-core").locate_file(""))
    return next(folder for folder in site_packages.resolve().parents if (folder / "share/ament_cmake_core").is_dir())


class BuildPython(build_py):
    """Also ships the top-level config/ as cloud_radar_ros/config/."""

    def run(self):
        if self.editable_mode:
            return
        package = Path(self.build_lib) / PACKAGE
        shutil.rmtree(package, ignore_errors=True)  # an earlier build may have been for another distribution
        super().run()
        shutil.copytree(ROOT / "config", package / "config")


class BuildMessages(build_ext):
    """Generates and compiles msg/*.msg, compiles kernels/, and lays out lib/ and share/ as ament does."""

    def run(self):
        staged = Path(self.build_temp).resolve() / "install"
        shutil.rmtree(staged, ignore_errors=True)
        self.run_cmake(staged)
        self.copy_messages(staged / "python" / PACKAGE)
        for node in (staged / "lib" / PACKAGE).iterdir():
            node.write_text(TRAMPOLINE + node.read_text().split("\n", 1)[1])
        # <venv>/lib is on the wheels' library path, and <venv>/share holds the ament index.
        self.distribution.data_files = [
            (str(file.parent.relative_to(staged)), [str(file)])
            for top in ("lib", "share")
            for file in sorted((staged / top).rglob("*"))
            if file.is_file() and "cmake" not in file.relative_to(staged).parts
        ]
        if self.editable_mode:  # setuptools leaves data files out of editable wheels
            self.run_command("install_data")

    def run_cmake(self, staged: Path):
        prefix = str(ros_prefix())
        environment = {**os.environ, "AMENT_PREFIX_PATH": prefix, "CMAKE_PREFIX_PATH": prefix}
        options = {
            "BUILD_TESTING": "OFF",
            "CMAKE_BUILD_TYPE": "Release",
            "CMAKE_INSTALL_PREFIX": staged,
            "PYTHON_INSTALL_DIR": "python",
            "Python3_EXECUTABLE": sys.executable,
        }
        definitions = [f"-D{name}={value}" for name, value in options.items()]
        # Never reused: CMake's cache would name an isolated build environment that is gone.
        with tempfile.TemporaryDirectory() as build:
            subprocess.check_call(["cmake", "-S", ROOT, "-B", build, "-GNinja", *definitions], env=environment)
            subprocess.check_call(["cmake", "--build", build, "--target", "install"], env=environment)

    def copy_messages(self, generated: Path):
        package = (ROOT if self.editable_mode else Path(self.build_lib)) / PACKAGE
        shutil.rmtree(package / "msg", ignore_errors=True)
        shutil.copytree(generated / "msg", package / "msg", ignore=shutil.ignore_patterns("*.c", "__pycache__"))
        for library in package.glob("*.so"):
            library.unlink()  # overwriting a library in place would crash the nodes that have it loaded
        for library in generated.glob("*.so"):
            shutil.copy2(library, package)

    def get_outputs(self):
        return []

    def get_output_mapping(self):
        return {}


def setup_arguments(distribution: str) -> dict:
    requirements = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[:1].isalpha()]
    arguments = {
        "packages": find_packages(ROOT, include=[f"{PACKAGE}*"], exclude=[f"{PACKAGE}.msg"]),
        "install_requires": requirements,
        "cmdclass": {"build_py": BuildPython, "build_ext": BuildMessages},
    }
    if distribution == "none":
        del arguments["cmdclass"]["build_ext"]
        # Optional: where they cannot be compiled, NumPy does their work.
        kernels = Extension(
            f"{PACKAGE}._kernels",
            ["kernels/module.c"],
            depends=[f"kernels/{name}.h" for name in ("fft", "loops", "mixture", "peaks", "transform", "views")],
            libraries=["m"],
            extra_compile_args=["-O3", "-Wno-psabi"],
            optional=True,
        )
        return arguments | {"ext_modules": [kernels]}
    return arguments | {
        "setup_requires": BUILD_TOOLS + pins(BUILD_WHEELS | declared_wheels("depend"), distribution),
        "install_requires": requirements + pins(declared_wheels("depend", "exec_depend"), distribution),
        # Both are placeholders, without which setuptools would skip the steps that BuildMessages fills.
        "ext_modules": [Extension(f"{PACKAGE}._messages", [])],
        "data_files": [(f"share/{PACKAGE}", ["package.xml"])],
    }


if __name__ == "__main__":
    setup(**setup_arguments(chosen_distribution()))
