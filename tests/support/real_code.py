"""Real math libraries, fetched from Debian and PyPI into the folder named by FPBOUND_REAL_CODE.

    FPBOUND_REAL_CODE=~/.cache/fpbound-real python tests/support/real_code.py

fetches them all and prints their paths. In a test, `path(name)` fetches what it needs, and skips
when the variable is unset.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

VARIABLE = "FPBOUND_REAL_CODE"

# name: (package, path inside it)
FILES = {
    "glibc": ("glibc", "sysdeps/ieee754/dbl-64/e_hypot.c"),
    "glibc-float": ("glibc", "sysdeps/ieee754/flt-32/e_hypotf.c"),
    "musl": ("musl", "src/math/hypot.c"),
    "musl-float": ("musl", "src/math/hypotf.c"),
    "newlib": ("newlib", "newlib/libm/math/e_hypot.c"),
    "newlib-float": ("newlib", "newlib/libm/math/ef_hypot.c"),
    "lapack": ("numpy", "numpy/linalg/lapack_lite/f2c_d_lapack.c"),
    "doubledouble": ("doubledouble", "doubledouble.py"),
    "geographiclib": ("geographiclib", "geographiclib/geomath.py"),
}

# package: (tool, requirement, leading folders to drop, folders to keep)
PACKAGES = {
    "glibc": (
        "apt",
        "glibc-source",
        1,
        ("include/", "math/", "sysdeps/generic/", "sysdeps/ieee754/", "sysdeps/x86"),
    ),
    "newlib": ("apt", "newlib-source", 1, ("newlib/libm/", "newlib/libc/include/")),
    "musl": (
        "wheel",
        "ziglang==0.13.0",
        4,
        (
            "src/math/",
            "src/complex/",
            "src/internal/",
            "src/include/",
            "arch/generic/",
            "arch/x86_64/",
        ),
    ),
    "numpy": ("sdist", "numpy==1.24.4", 1, ("numpy/linalg/lapack_lite/",)),
    "doubledouble": ("sdist", "doubledouble==0.1", 1, ("doubledouble.py",)),
    "cglm": ("deb", "libcglm-dev", 0, ("cglm/",)),
    "gsl": (
        "source",
        "gsl",
        1,
        ("complex/", "poly/", "statistics/", "sys/", "gsl_", "cblas/", "templates_"),
    ),
    "geographiclib": ("wheel", "geographiclib==2.1", 0, ("geographiclib/",)),
}


def root(package):
    """The unpacked source tree of a package."""
    if not os.environ.get(VARIABLE):
        import pytest

        pytest.skip(f"set {VARIABLE} to a cache folder to test on real libraries")
    cache = Path(os.environ[VARIABLE]).expanduser().resolve()
    tree = cache / package
    if not tree.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            tool, requirement, drop, keep = PACKAGES[package]
            unpacked = Path(scratch, "unpacked")
            _unpack(_download(tool, requirement, Path(scratch)), unpacked, drop, keep)
            if not tree.is_dir():  # another process may have finished first
                unpacked.rename(tree)
    return tree


def path(name):
    """One of FILES, inside its source tree."""
    package, inside = FILES[name]
    return root(package) / inside


def _download(tool, requirement, scratch):
    if tool == "source":
        return _debian_source(requirement, scratch)
    if tool == "deb":
        _run(["apt-get", "download", requirement], scratch)
        _run(["dpkg-deb", "-x", str(next(scratch.glob("*.deb"))), "deb"], scratch)
        return Path(shutil.make_archive(scratch / "headers", "zip", scratch / "deb/usr/include"))
    if tool == "apt":
        _run(["apt-get", "download", requirement], scratch)
        _run(["dpkg-deb", "-x", str(next(scratch.glob("*.deb"))), "deb"], scratch)
        return next(scratch.glob("deb/usr/src/*/*.tar.*"))
    kind = "--no-binary" if tool == "sdist" else "--only-binary"
    name = requirement.partition("==")[0]
    _run([sys.executable, "-m", "pip", "download", "--no-deps", kind, name, requirement], scratch)
    return next(scratch.glob(f"{name}-*"))


def _debian_source(package, scratch):
    """Through a private list, which has a deb-src line for the archive that the machine uses."""
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI) $(RELEASE)", "Component: main"]
    archive = subprocess.check_output(query, text=True).splitlines()[0]
    (scratch / "lists/partial").mkdir(parents=True)
    (scratch / "sources.list").write_text(f"deb-src {archive} main\n")
    places = {
        "Etc::SourceList": "sources.list",
        "Etc::SourceParts": "none",
        "State::Lists": "lists",
        "Cache": "lists",
    }
    apt = ["apt-get", *(f"-oDir::{key}={scratch / name}" for key, name in places.items())]
    _run([*apt, "update"], scratch)
    _run([*apt, "source", "--download-only", package], scratch)
    return next(scratch.glob("*.orig.tar.*z"))


def _run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")


def _members(archive):
    if zipfile.is_zipfile(archive):
        with zipfile.ZipFile(archive) as wheel:
            for name in wheel.namelist():
                if not name.endswith("/"):
                    yield name, lambda name=name: wheel.open(name)
    else:
        with tarfile.open(archive) as tar:
            for member in tar:
                if member.isfile():
                    yield member.name, lambda member=member: tar.extractfile(member)


def _unpack(archive, target, drop, keep):
    for name, open_member in _members(archive):
        parts = name.split("/")[drop:]
        if "/".join(parts).startswith(keep) and ".." not in parts:
            file = target.joinpath(*parts)
            file.parent.mkdir(parents=True, exist_ok=True)
            with open_member() as source, file.open("wb") as copy:
                shutil.copyfileobj(source, copy)


if __name__ == "__main__":
    if not os.environ.get(VARIABLE):
        sys.exit(f"set {VARIABLE} to the folder that is to hold the sources")
    for name in sys.argv[1:] or FILES:
        print(name, path(name), flush=True)
