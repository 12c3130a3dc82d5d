"""What is known of the compiler and its headers, beyond the macros that ours define."""

import re

from fpbound.frontend.c.attributes import ALIASES, ASSUMED, INERT, OPTIONS, REFUSED, STANDARD
from fpbound.frontend.c.options import Flags

QUERIES = frozenset(
    {"__has_attribute", "__has_c_attribute", "__has_cpp_attribute", "__has_builtin"}
    | {"__has_include", "__has_include_next"}
)
_RESERVED = re.compile(r"_[A-Z_]\w*|linux|unix")
# The reserved names that GCC does not define for x86-64 Linux, whatever its modelled options.
_ABSENT = re.compile(
    r"""__(cplusplus|OBJC__|ASSEMBLER__|STRICT_ANSI__|FAST_MATH__|CHAR_UNSIGNED__|NO_MATH_ERRNO__
      |FP_FAST_FMAL|STDC_WANT_\w+|STDC_NO_(VLA|COMPLEX|ATOMICS)__
      |STDC_(LIMIT|CONSTANT|FORMAT)_MACROS
      |has_(feature|extension|warning|declspec_attribute)|(BIG|LITTLE)_ENDIAN__|ILP32__|GNUG__
      |(clang|llvm|INTEL|ICC|CUDA|NVCC|HIP|OPENCL|PGI|NVCOMPILER|SUNPRO|IBM|xlc|TINYC|BORLANDC
      |WATCOMC|APPLE|MACH|MINGW|CYGWIN|WIN[36D]|ANDROID|EMSCRIPTEN|wasm|(Free|Net|Open)BSD|DragonFly|sun
      |hpux|VMS|vax|i[3-6]86|aarch64|arm|ARM|thumb|powerpc|ppc|PPC|ALTIVEC|VSX|mips|riscv|s390|sparc
      |alpha|ia64|m68k|hppa|loongarch|AVR)\w*)
    | _(MSC_\w+|M_[A-Z0-9_]+|WIN(32|64)|AIX|CRAY|ARCH_PPC\w*|ILP32|LIBC|GNU_SOURCE|USE_MATH_DEFINES)
    """,
    re.VERBOSE,
)
_FMA = re.compile(r"__FMA__|(__)?FP_FAST_FMAF?")
# Without the prefix, GCC's answer turns to 0 once a header has declared the name.
_BUILTIN = re.compile(
    r"""__builtin_(
      ( a?(sin|cos|tan)h? | atan2 | cbrt | ceil | copysign | erfc? | exp(2|10|m1)? | fabs | fdim
      | floor | fm(a|ax|in|od) | frexp | hypot | i?logb | ldexp | [lt]gamma | log(2|10|1p)? | modf
      | nan | nearbyint | nextafter | pow | remainder | l{0,2}(rint|round) | scalbl?n | sqrt
      | trunc | creal | cimag | cabs )[fl]? | l{0,2}abs | mem(cpy|move|set|cmp) | abort | isnan )
    | __builtin_( (inf|huge_val|signbit|powi|nans)[fl]? | is(finite|normal|inf(_sign)?|unordered)
      | is(less|greater)(equal)? | islessgreater | fpclassify | expect(_with_probability)? | trap
      | unreachable | constant_p | choose_expr | types_compatible_p | offsetof | assume_aligned
      | prefetch | (clz|ctz|ffs|popcount|parity)l{0,2} | bswap(16|32|64) | (add|sub|mul)_overflow
      | assoc_barrier )""",
    re.VERBOSE,
)
_ATTRIBUTES = INERT | REFUSED | ALIASES | OPTIONS | set(ASSUMED)


class Implementation:
    def __init__(self, flags: Flags) -> None:
        self.flags = flags
        self.patterns: list[re.Pattern[str]] = []  # macros that the real headers may have
        self.options_changed = False  # by a pragma, which may define macros

    def headers_may_define(self, name: str) -> bool:
        return any(pattern.fullmatch(name) for pattern in self.patterns)

    def may_define(self, name: str) -> bool:
        """Whether a macro that we lack could be defined in the real build."""
        flags = self.flags
        if _FMA.fullmatch(name):
            return flags.has_fma is None or self.options_changed
        if name == "__OPTIMIZE__":
            return flags.optimizes is None or self.options_changed
        if name in ("true", "false"):
            return flags.version > 201710 and not flags.is_gcc
        if _ABSENT.fullmatch(name) and (flags.is_gcc or name == "__cplusplus"):
            return False
        return bool(_RESERVED.fullmatch(name)) or self.headers_may_define(name)

    def may_differ(self, name: str) -> bool:
        """Whether a predefined macro could have another value."""
        return not self.flags.is_gcc and name.startswith(("__GNUC", "__GCC", "__STDC_VERSION"))

    def answer(self, query: str, operand: str) -> int | None:
        """The value of `__has_builtin` or its kin; None if it is not known."""
        if query == "__has_builtin":
            return 1 if _BUILTIN.fullmatch(operand) else None
        space, _, name = (part.strip("_") for part in operand.rpartition("::"))
        if not space and name in STANDARD:
            return STANDARD[name] if self.flags.is_gcc else None
        if name not in _ATTRIBUTES or space not in ("", "gnu") or not self.flags.is_gcc:
            return None
        return int(bool(space) or query != "__has_c_attribute")
