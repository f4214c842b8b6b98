"""Builds the ROS interfaces for a pip install. colcon never runs this file."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_ext import build_ext

# What CMake installs and the wheel keeps. setuptools itself ships the hand-written modules.
SHIPPED = (
    "lib/*.so",
    "lib/array_mcts_ros/*",
    "lib/python*/site-packages/array_mcts_ros/*.so",
    "lib/python*/site-packages/array_mcts_ros/action/*.py",
    "lib/python*/site-packages/array_mcts_ros/msg/*.py",
    "share/ament_index/resource_index/packages/*",
    "share/ament_index/resource_index/rosidl_interfaces/*",
    "share/array_mcts_ros/package.xml",
    *(
        f"share/array_mcts_ros/{folder}/**/*"
        for folder in ("action", "config", "launch", "msg", "worlds")
    ),
)


class NativeDistribution(Distribution):
    def has_ext_modules(self) -> bool:
        return True

    def has_data(self) -> bool:
        """The name under which an editable install asks whether there are data files."""
        return True


class BuildInterfaces(build_ext):
    def run(self) -> None:
        import ament_package  # a build requirement: absent while pip only reads the metadata

        ros = Path(ament_package.__file__).parents[4]  # <ros>/lib/python3.x/site-packages/...
        build = Path(self.build_temp).resolve() / "cmake"
        stage = build / "stage"
        shutil.rmtree(build, ignore_errors=True)  # its cache names an earlier build environment
        env = os.environ | {"AMENT_PREFIX_PATH": str(ros), "CMAKE_PREFIX_PATH": str(ros)}
        options = [
            "-DBUILD_TESTING=OFF",
            "-DCMAKE_BUILD_TYPE=Release",
            f"-DCMAKE_INSTALL_PREFIX={stage}",
            f"-DPython3_EXECUTABLE={sys.executable}",
        ]
        for arguments in (
            ["-S", ".", "-B", str(build), "-Wno-dev", *options],
            ["--build", str(build), "--parallel", str(os.cpu_count() or 1)],
            ["--install", str(build), "--strip"],
        ):
            subprocess.run(["cmake", *arguments], env=env, check=True)
        self.distribution.data_files = [
            (str(path.parent.relative_to(stage)), [str(path)])
            for pattern in SHIPPED
            for path in sorted(stage.glob(pattern))
            if path.is_file()
        ]


setup(distclass=NativeDistribution, cmdclass={"build_ext": BuildInterfaces})
