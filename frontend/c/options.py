"""What a compiler's options mean for the code. One that is not understood is `unmodelled`."""

import os
import re
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field

_LONG_FORMS = {
    "--include": "-include",
    "--imacros": "-imacros",
    "--include-directory": "-I",
    "--include-directory-after": "-idirafter",
    "--define-macro": "-D",
    "--undefine-macro": "-U",
    "--language": "-x",
    "--std": "-std=",
    "--output": "-o",
}
_WITH_VALUE = re.compile(
    r"(-isystem|-iquote|-idirafter|-imacros|-include(?!-pch)|-[IDUxoLl]|-M[FTQJ]|-std="
    r"|-X(?:linker|assembler)|--param=?|-isysroot|--sysroot=?|-target|-arch|-include-pch)(.*)",
    re.DOTALL,
)
# They change no value that a valid program computes, and no macro that we take as known.
_INERT = re.compile(
    r"""-[cSvwsp] | -pg | -pipe | -pthread | -g.* | -W.* | --?pedantic.* | -M[MDPG]* | -shared | --
    | -static.* | -rdynamic | -(no-)?pie | --coverage | -save-temps.* | -Qunused-arguments
    | -nostdlib | -m64 | -mtune=.* | -mcmodel=.* | -mfpmath=sse | -mlong-double-80 | -mieee-fp
    | -m(mmx|sse[2-4][.\da]*|sse|ssse3|avx2?|f16c|bmi2?|popcnt|lzcnt|aes|pclmul|cx16|movbe|sha|adx)
    | -mprefer-vector-width=.* | -m(no-)?(red-zone|omit-leaf-frame-pointer|vzeroupper)
    | -fexcess-precision=(standard|fast|16) | -fsigned-char | -fhosted | -fno-(gnu89-inline|asm)
    | -f(no-)?( pi[ce] | PI[CE] | plt | common | lto.* | fat-lto-objects | builtin.* | wrapv | trapv
        | strict-(aliasing|overflow) | omit-frame-pointer | stack-.* | cf-protection.* | ident
        | (function|data)-sections | visibility.* | (asynchronous-)?unwind-tables | exceptions
        | (color-)?diagnostics.* | message-length=.* | max-errors=.* | (debug|file)-prefix-map=.*
        | sanitize.* | profile-.* | test-coverage | (unroll(-all)?|peel|unswitch)-loops | inline.*
        | tree-.* | ipa-.* | schedule-insns2? | align-.* | optimize-sibling-calls | gcse
        | merge-constants | semantic-interposition | delete-null-pointer-checks | openmp(-simd)?
        | (trapping|rounding)-math | signaling-nans | float-store | use-ld=.* | verbose-asm
        | opt-info.* )""",
    re.VERBOSE,
)
# Each is modelled only in this form, which takes back the other.
_DEFAULTS = re.compile(
    r"-f(no-(fast-math|unsafe-math-optimizations|(associative|reciprocal)-math|finite-math-only"
    r"|single-precision-constant|unsigned-char|short-enums|cx-limited-range)|signed-zeros)"
)
_STANDARD = re.compile(r"(c|gnu|iso9899:)(?:19|20)?(\w\w)")
_VERSIONS = {
    **dict.fromkeys(["89", "90"], 0),
    **dict.fromkeys(["99", "9x"], 199901),
    **dict.fromkeys(["11", "1x"], 201112),
    **dict.fromkeys(["17", "18"], 201710),
    "2x": 202000,
    "23": 202311,
}
_WITH_FMA = re.compile(r"haswell|broadwell|skylake|core-avx2|x86-64-v3|znver[1-3]")
_WITHOUT_FMA = re.compile(
    r"x86-64(-v2)?|nocona|core2|corei7(-avx)?|nehalem|westmere|(sandy|ivy)bridge|k8|opteron"
)


@dataclass
class Flags:
    folders: list[str] = field(default_factory=list)
    system_folders: list[str] = field(default_factory=list)
    quote_folders: list[str] = field(default_factory=list)
    forced: list[str] = field(default_factory=list)  # -include
    defines: list[str] = field(default_factory=list)
    unmodelled: list[str] = field(default_factory=list)
    looked_for: list[str] = field(default_factory=list, compare=False)
    late_folders: list[str] = field(default_factory=list)  # -idirafter
    macro_files: list[str] = field(default_factory=list)  # -imacros
    undefines: list[str] = field(default_factory=list)  # before the defines
    assumptions: list[str] = field(default_factory=list)
    words: list[str] = field(default_factory=list, compare=False)  # the options as given
    is_gcc: bool = True  # version 12, as far as its name says
    version: int = 201710  # of C; 0 for C90
    is_iso: bool = False
    trigraphs: bool = False
    optimizes: bool | None = None  # None where no command line says
    math_errno: bool = True
    contraction: str = ""  # the value of -ffp-contract
    processor: str = "x86-64"
    extensions: list[str] = field(default_factory=list)  # -m options that bear on fma

    @property
    def has_fma(self) -> bool | None:
        """Whether the target has the instruction; None if it may."""
        has, lacks = (p.fullmatch(self.processor) for p in (_WITH_FMA, _WITHOUT_FMA))
        answer = True if has else False if lacks else None
        is_only_kind = bool(has or lacks)  # AVX-512 and FMA4 have instructions of their own
        for option in self.extensions:
            is_off = option.startswith("-mno-")
            is_only_kind &= is_off or option == "-mfma"
            if option in ("-mfma", "-mno-fma"):
                answer = not is_off or (False if is_only_kind else None)
            elif answer is is_off:
                answer = None
        return answer

    @property
    def fusing(self) -> str:
        """The options that let the compiler contract; empty if it may not."""
        if self.contraction == "fast":
            return "-ffp-contract=fast"
        is_barred = self.contraction == "off" or (
            self.is_iso and self.is_gcc and not self.contraction
        )
        if is_barred or self.has_fma is False:
            return ""
        return " ".join(self.extensions) or f"the target {self.processor}"

    @property
    def has_elifdef(self) -> bool:
        return not (self.is_gcc and self.is_iso) or self.version > 201710

    def macros(self) -> Iterator[str]:
        """The directives by which these options alter the predefined macros."""
        defined = {
            f"__STDC_VERSION__ {self.version}L": self.version,
            "__STRICT_ANSI__": self.is_iso,
            "__OPTIMIZE__": self.optimizes,
            "__NO_MATH_ERRNO__": not self.math_errno,
            **dict.fromkeys(["__FMA__", "__FP_FAST_FMA", "__FP_FAST_FMAF"], self.has_fma),
        }
        yield from (f"#define {m}{' 1' * (' ' not in m)}" for m, holds in defined.items() if holds)
        if self.version >= 202311:
            yield "#include <stdbool.h>"
        if not self.version:
            yield "#undef __GNUC_STDC_INLINE__\n#define __GNUC_GNU_INLINE__ 1"
        if self.is_iso and self.contraction == "fast":
            yield "#undef __STDC_IEC_559__\n#undef __STDC_IEC_60559_BFP__\n#undef __GCC_IEC_559"

    def under(self, options: Iterable[str]) -> "Flags":
        """With the options of a function's attributes and pragmas; only theirs are unmodelled."""
        flags = deepcopy(self)
        flags.unmodelled = []
        for option in options:
            if not option.startswith("-m"):  # `optimize` may bring back GNU C's default
                flags.is_iso = False
            flags.apply(option)
        return flags

    def read(self, words: Iterable[str], folder: str) -> None:
        """Takes in a command's options. Paths start from the folder."""
        rest, passed_on = iter(words), []
        for word in rest:
            name, equals, value = word.partition("=")
            if name in _LONG_FORMS:
                word = _LONG_FORMS[name] + (value if equals else next(rest, ""))
            if word.startswith("-Wp,"):
                passed_on += re.sub(r"-MM?D,[^,]*", "-MD", word).split(",")[1:]
            elif word in ("-Xpreprocessor", "-Xclang"):
                passed_on.append(next(rest, ""))
            elif match := _WITH_VALUE.fullmatch(word):
                self._take(match[1], match[2] or next(rest, ""), folder)
            elif word.startswith("-") or re.search(r"[$`|;&]", word):
                self.apply(word)
        if passed_on:  # the preprocessor gets these after its own
            self.read(passed_on, folder)

    def _take(self, option: str, value: str, folder: str) -> None:
        folders = {
            "-I": self.folders,
            "-isystem": self.system_folders,
            "-idirafter": self.late_folders,
            "-iquote": self.quote_folders,
        }
        path, standard = os.path.join(folder, value), _STANDARD.fullmatch(value)
        if option in folders and value != "-" and not value.startswith(("=", "$")):
            folders[option].append(path)
        elif option in ("-include", "-imacros"):
            self.looked_for.append(path)
            files = self.forced if option == "-include" else self.macro_files
            files.append(path if os.path.isfile(path) else value)
        elif option == "-D":
            self.defines.append(value)
        elif option == "-U":
            self.defines = [d for d in self.defines if re.split(r"[=(]", d)[0] != value]
            self.undefines.append(value)
        elif option == "-std=" and standard and standard[2] in _VERSIONS:
            self.version = _VERSIONS[standard[2]]
            self.trigraphs = self.is_iso = standard[1] != "gnu"
        elif option in ("-target", "-arch"):
            self.apply(f"--target={value}")
        elif not (
            option.startswith(("-o", "-L", "-l", "-M", "-X", "--param"))
            or (option == "-x" and value in ("c", "c-header", "none"))
        ):
            self.unmodelled.append(option + " " * (option[-1] != "=") + value)

    def apply(self, word: str) -> None:
        """An option that has no separate value."""
        name, _, value = word.partition("=")
        if re.fullmatch(r"-O(\d*|[sgz]|fast)", word):
            self.optimizes = word != "-O0"
            self.unmodelled = [w for w in self.unmodelled if w != "-Ofast"]
            self.unmodelled += [word] * (word == "-Ofast")
        elif name == "-ffp-contract" and value in ("on", "off", "fast"):
            self.contraction = value
        elif name == "-march":
            self.processor = value
        elif re.fullmatch(r"-m(fma4?|xop|avx512\w+|no-(fma4?|avx\w*|sse[34].*|ssse3))", word):
            self.extensions.append(word)
        elif word in ("-ansi", "--ansi"):
            self._take("-std=", "c90", "")
        elif word == "-trigraphs":
            self.trigraphs = True
        elif word in ("-fmath-errno", "-fno-math-errno"):
            self.math_errno = word == "-fmath-errno"
        elif word == "-ffreestanding":
            self.defines.append("__STDC_HOSTED__=0")
        elif _DEFAULTS.fullmatch(word):
            opposite = word.replace("no-", "", 1) if "-fno-" in word else f"-fno-{word[2:]}"
            self.unmodelled = [w for w in self.unmodelled if w != opposite]
        elif not _INERT.fullmatch(word) and not re.fullmatch(r"--target=x86_64-.*linux.*", word):
            self.unmodelled.append(word)
            if name in ("--target", "-mcpu"):
                self.processor = value
