"""What attributes and pragmas mean. One that is not understood is named in the assumptions."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fpbound.frontend.c.options import Flags
from fpbound.frontend.c.tokens import Token, is_string


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# With the value that GCC 12 gives them in `__has_c_attribute`.
STANDARD = {
    "deprecated": 201904,
    "fallthrough": 201904,
    "maybe_unused": 201904,
    "nodiscard": 202003,
}
# GCC's, for diagnostics, linking and optimizations that keep every value.
INERT = _words("""
    access alloc_align alloc_size always_inline artificial assume_aligned cdecl cold common const
    deprecated designated_init destructor error externally_visible fallthrough fastcall flatten
    format format_arg gnu_inline hot leaf malloc may_alias ms_abi no_icf no_instrument_function
    no_profile_instrument_function no_reorder no_sanitize no_sanitize_address no_sanitize_thread
    no_sanitize_undefined no_split_stack no_stack_protector nocf_check noclone nocommon noinline
    noipa nonnull nonstring noplt noreturn nothrow pure regparm retain returns_nonnull section
    sentinel simd stack_protect stdcall symver sysv_abi tls_model unavailable unused used
    visibility warn_if_not_aligned warn_unused_result warning force_align_arg_pointer
""")
_INERT_ELSEWHERE = _words("""
    maybe_unused nodiscard Noreturn reproducible unsequenced likely unlikely dllexport dllimport
    restrict noalias nodebug optnone minsize inline
""")
# They change a type, a layout or what is run.
REFUSED = _words("""
    cleanup copy mode ms_struct naked noinit packed scalar_storage_order transparent_union
    vector_size
""")
_REFUSED_ELSEWHERE = _words("ext_vector_type matrix_type overloadable")
ALIASES = _words("alias ifunc weakref")  # the name stands for another
OPTIONS = _words("optimize target target_clones")
ASSUMED = {
    "aligned": "`aligned` changes no size or offset that matters here",
    "weak": "no other definition takes the place of this weak one",
    "constructor": "the constructor leaves the rounding mode as it was",
    "file-scope asm": "this assembly changes nothing here",
}
# Of the options that are not modelled, these are refused; the others are named.
_ARITHMETIC = re.compile(r"fast|math|signed-zeros|precision|recip|no-sse|general-regs")
FILE_WIDE = frozenset({"constructor", "file-scope asm"})


@dataclass(frozen=True, slots=True)
class Attribute:
    """An attribute that is not inert, or an `asm` label. Its strings have lost their quotes."""

    name: str
    strings: tuple[str, ...]
    token: Token  # its keyword or bracket

    @property
    def options(self) -> tuple[str, ...]:
        return as_options(self.name, self.strings) if self.name in OPTIONS else ()

    @property
    def refusal(self) -> str:
        """Why the declaration that has it cannot be read; empty if it can."""
        unmodelled = Flags().under(self.options).unmodelled if self.options else ()
        options = list(filter(_ARITHMETIC.search, unmodelled))
        if not options and self.name not in REFUSED | _REFUSED_ELSEWHERE:
            return ""
        keyword = "[[...]]" if self.token.text == "[" else self.token.text
        return f"`{' '.join(options) or self.name}` in `{keyword}` is not supported"

    @property
    def assumption(self) -> str:
        if self.name in OPTIONS | ALIASES or self.name == "asm" or self.refusal:
            return ""
        unknown = f"the attribute `{self.name[:40]}` has no effect"
        return f"{self.token.span}: {ASSUMED.get(self.name, unknown)}"


def attributes(keyword: Token, words: Sequence[str]) -> Iterator[Attribute]:
    """Those of a list such as `gnu::hot, aligned(8)`."""
    depth = 0
    found: list[list[str]] = []
    for i, word in enumerate(words):
        depth += (word == "(") - (word == ")")
        if depth or word == ")":
            found[-1:] = [(found[-1] if found else [""]) + [word]]
        elif word not in (",", ":") and ":" not in words[i + 1 : i + 2]:
            found.append([word.strip("_")])
    for name, *arguments in found:
        if name not in INERT and name not in _INERT_ELSEWHERE:
            yield Attribute("aligned" if name == "align" else name, strings(arguments), keyword)


def strings(words: Sequence[str]) -> tuple[str, ...]:
    """The arguments between commas. Adjacent string literals are joined."""
    text = "".join(w[1:-1] if is_string(w) else w for w in words if w not in ("(", ")"))
    return tuple(part.strip() for part in text.split(",") if part.strip())


def as_options(kind: str, arguments: Sequence[str]) -> tuple[str, ...]:
    """The arguments of `optimize` or `target`, as they are spelled on a command line."""
    if kind != "optimize":
        options = tuple(f"-m{word}" for word in arguments if word != "default")
        return options if kind == "target" else _any_of(options)
    return tuple(map(_optimization, arguments))


def _optimization(word: str) -> str:
    if word.isdigit() or word == "s":
        return f"-O{word}"
    return {"-": "", "O": "-"}.get(word[0], "-f") + word


def _any_of(clones: tuple[str, ...]) -> tuple[str, ...]:
    """Options for the clone that is most likely to contract."""
    return tuple(sorted(clones, key=lambda option: bool(Flags().under([option]).fusing)))
