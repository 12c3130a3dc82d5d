"""Counts the generated kernels with a bound whose certificate Coq accepts, and FPBench's too.

python benchmarks/certificates.py [--count 200] [--fpbench FOLDER]
"""

import argparse
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from peers import KERNELS


def kernel(name: str, generator: random.Random) -> str:
    """Of +, -, *, /, sqrt and fma. Half of them have ranges."""
    values, lines = ["x", "y", "z"], []
    forms = ["{} + {}", "{} - {}", "{} * {}", "{} * {}", "{} / {}", "sqrt({})", "fma({}, {}, {})"]
    for k in range(generator.randint(2, 6)):
        operands = [values[-1], *generator.choices([*values, "0.1", "3", "0.5"], k=2)]
        lines.append(f"double t{k} = {generator.choice(forms).format(*operands)};")
        values.append(f"t{k}")
    ranges = " and ".join(f"{k + 1} <= {x} <= {2 * k + 2}" for k, x in enumerate("xyz"))
    head = f"// fpbound: require {ranges}\n" * (generator.random() < 0.5)
    body = f"{' '.join(lines)} return {values[-1]};"
    return f"{head}double {name}(double x, double y, double z) {{ {body} }}\n"


def tally(title: str, *arguments: str | Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        options = ["-o", folder, "--check", "--timeout", "2"]
        command = [sys.executable, "-m", "fpbound", "certify", *arguments, *options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    checked, refused = done.stdout.splitlines(), done.stderr.splitlines()
    refused = [line for line in refused if "it has no bound" not in line]
    sharp = sum("`analyze`" not in line for line in checked)
    print(*refused, sep="\n")
    print(f"{title}: {len(checked)} of {len(checked) + len(refused)} accepted, {sharp} within 0.1%")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--fpbench", type=Path, help="the folder of its .fpcore files")
    arguments, generator = parser.parse_args(), random.Random(0)
    if arguments.fpbench:
        files = sorted(arguments.fpbench.glob("**/*.fpcore"))
        names = (word for name in KERNELS for word in ("-f", name))
        tally("FPBench", *files, *names, "--absolute", "--fixed")
    with tempfile.TemporaryDirectory() as folder:
        kernels = (kernel(f"k{k}", generator) for k in range(arguments.count))
        (source := Path(folder, "kernels.c")).write_text(f"#include <math.h>\n{''.join(kernels)}")
        tally("generated", source)


if __name__ == "__main__":
    main()
