"""Proves a libm's functions against the true ones, beside the worst error of the compiled code.

    FPBOUND_REAL_CODE=/some/cache python benchmarks/libm.py [NAME ...] [--every-float]

The compiled code is sampled against `long double`, and its worst input is then measured by MPFR.
The exit status is 1 if an error exceeds its bound.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gmpy2

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

import real_code
from measuring import print_table

import fpbound

RANGES = {
    "expf": (-87, 88),
    "exp2f": (-126, 127),
    "logf": (1e-30, 1e30),
    "sinf": (-1e6, 1e6),
    "exp": (-708, 709),
    "log": (1e-300, 1e300),
    "log1p": (-0.999, 1e300),
    "expm1": (-700, 709),
    "atan": (-1e300, 1e300),
    "cbrt": (-1e300, 1e300),
    "sin": (-1e6, 1e6),
    "tanh": (-30, 30),
    "asinh": (-1e300, 1e300),
    "log2f": (1e-30, 1e30),
    "cosf": (-1e6, 1e6),
    "atanf": (-1e30, 1e30),
    "log1pf": (-0.999, 1e30),
    "expm1f": (-87, 88),
    "asin": (-1, 1),
    "log10f": (1e-30, 1e30),
}
SAMPLER = """
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
static long double worst; static double at;
static void try(%(type)s x) {
    long double exact = %(true)sl(x);
    if (!(x >= %(low)r && x <= %(high)r) || !isnormal((%(type)s)exact)) return;
    long double error = scalbnl(fabsl(%(name)s(x) - exact), %(bits)d - 1 - ilogbl(exact));
    if (error > worst) worst = error, at = x;
}
int main(void) {
    for (unsigned long k = 0; k < (%(every)d ? 1ul << 32 : 0); k++)
        try((union { unsigned i; float f; }){k}.f);
    for (int k = 0; k < 1000000; k++) {
        try(%(low)r + (%(high)r - (%(low)r)) * drand48());
        try(ldexp(2 * drand48() - 1, k %% 12 - 6));
        try(ldexp(2 * drand48() - 1, k %% 2000 - 1000));
    }
    printf("%%a", at), printf(" %%a\\n", (double)%(name)s(at));
}
"""
PRELUDE = "-Dhidden=", "-Dweak_alias(a,b)=", "-ffp-contract=off", "-fno-builtin", "-O1", "-w"
CLASHING = "__sin", "__cos", "__tan", "__sinl", "__cosl", "__tanl"  # with the host's <math.h>
SHARED = (
    "exp*_data.c",
    "log*_data.c",
    "__math_*[!l].c",
    "__rem_pio2[f_.]*",
    "__sin[d.]*",
    "__cos[d.]*",
)


def seen(root: Path, name: str, every: bool) -> float:
    """The worst error that is found, in ulps."""
    true, bits = (name[:-1], 24) if name.endswith("f") else (name, 53)
    low, high = map(float, RANGES[name])
    words = {"name": name, "true": true, "low": low, "high": high, "bits": bits}
    words |= {"type": "float" if bits == 24 else "double", "every": every and bits == 24}
    math = root / "src/math"
    patterns = (*SHARED, "expm1.c", "log1p.c", "log.c")
    files = {math / f"{name}.c", *(file for each in patterns for file in math.glob(each))}
    with tempfile.TemporaryDirectory() as folder:
        main, program = Path(folder, "main.c"), Path(folder, "main")
        main.write_text(SAMPLER % words)
        renamed = "".join(f"#define {each} musl{each}\n" for each in CLASHING)
        (prelude := Path(folder, "prelude.h")).write_text(f"#include <math.h>\n{renamed}")
        includes = [f"-I{root}/src/internal", f"-I{root}/arch/generic", "-include", str(prelude)]
        subprocess.run(["gcc", *PRELUDE, *includes, main, *files, "-lm", "-o", program], check=True)
        x, y = map(float.fromhex, subprocess.check_output([program], text=True).split())
    with gmpy2.context(precision=200):
        exact = getattr(gmpy2, true)(gmpy2.mpfr(x))
        return float(abs(y - exact) * gmpy2.mpfr(2) ** (bits - gmpy2.get_exp(exact)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", default=list(RANGES))
    parser.add_argument("--every-float", action="store_true", help="try all 2^32 floats")
    parser.add_argument("--timeout", type=float, default=60)
    arguments, root, rows, status = parser.parse_args(), real_code.root("musl"), [], 0
    for name in arguments.names:
        start, (low, high) = time.process_time(), RANGES[name]
        (result,) = fpbound.analyze(
            root / f"src/math/{name}.c",
            function=name,
            with_=root / "src/math",
            spec=f"{name.removesuffix('f')}(x)",
            require=[f"{low} <= x <= {high}"],
            timeout=arguments.timeout,
        )
        seconds, worst = time.process_time() - start, seen(root, name, arguments.every_float)
        ulps = result.bound.in_ulp if result.has_bound and result.bound else None
        status |= ulps is not None and worst > ulps
        proven = result.reason if ulps is None else f"{float(ulps):.5g}"
        rows.append((name, f"{low:g} to {high:g}", proven, f"{worst:.4f}", f"{seconds:.0f}"))
        print(*rows[-1], file=sys.stderr)
    print_table(("function", "range", "proven, ulp", "seen, ulp", "seconds"), rows)
    return status


if __name__ == "__main__":
    sys.exit(main())
