"""Times a cached `fpbound check` of ten files against `python -c pass`.

    python benchmarks/cached_check.py

The project has settings, a baseline and claims. It runs the `fpbound` of this Python's environment.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

EXAMPLES = Path(__file__).parent.parent / "examples"
SOURCES = ("naive.c", "naive.py", "scaled.c", "scaled.py", "hypot.c")
SETTINGS = """\
[tool.fpbound]
exclude = ["vendor"]

[tool.fpbound.files."src/*"]
ensure = ["relative <= 5/2*u + 3/8*u^2"]
"""
LIMIT = 3


def lay_out(project: Path) -> list[str]:
    (project / "src").mkdir()
    (project / "pyproject.toml").write_text(SETTINGS)
    files = {f"src/{copy}_{name}": name for copy in "ab" for name in SOURCES}
    for file, name in files.items():
        (project / file).write_text((EXAMPLES / name).read_text())
    return list(files)


def seconds(command: list[str], project: Path) -> tuple[float, float]:
    """The wall time and the processor time of a command that must succeed."""
    environment = os.environ | {"FPBOUND_CACHE_DIR": str(project / ".cache")}
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run(command, cwd=project, env=environment, check=True)
    wall, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
    return wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=30, help="of each command, in turn")
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder)
        check = [str(Path(sysconfig.get_path("scripts"), "fpbound")), "check", *lay_out(project)]
        seconds([*check, "--update-baseline"], project)
        seconds(check, project)
        commands = ([sys.executable, "-c", "pass"], check)
        samples = [[seconds(command, project) for command in commands] for _ in range(runs)]
    ratios = []
    for clock, name in enumerate(("wall", "processor")):
        bare, cached = (statistics.median(run[k][clock] for run in samples) for k in (0, 1))
        ratios.append(cached / bare)
        print(
            f"{name:9}  python -c pass {1000 * bare:5.1f} ms   "
            f"cached check {1000 * cached:5.1f} ms   ratio {cached / bare:.1f} (limit {LIMIT})"
        )
    return int(ratios[0] > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
