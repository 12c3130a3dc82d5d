"""Finds the packages: `driver/` is `fpbound`, and each package beside it is `fpbound.<folder>`."""

from pathlib import Path

from setuptools import find_packages, setup

STAGES = sorted(each.parent.name for each in Path().glob("*/__init__.py"))
FOLDERS = {f"fpbound.{stage}".removesuffix(".driver"): stage for stage in STAGES}

setup(
    package_dir=FOLDERS,
    packages=[
        name
        for package, folder in FOLDERS.items()
        for name in (package, *(f"{package}.{inner}" for inner in find_packages(folder)))
    ],
)
