"""Results kept between runs, under a digest of all that decides them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fpbound.messages import INTERNAL_ERROR
from fpbound.project import codec, fingerprint, store

if TYPE_CHECKING:
    from fpbound.ir.ssa import Function
    from fpbound.options import Options
    from fpbound.results import Result


def is_final(results: Sequence["Result"]) -> bool:
    """Whether another run would give the same: neither time nor the program gave out."""
    return not any(r.status == "timeout" or r.reason.startswith(INTERNAL_ERROR) for r in results)


@dataclass(frozen=True, slots=True)
class Cache:
    """The cache as one run sees it. Make a new one for each run."""

    folder: str | None  # None turns the cache off
    _plugins: dict[str, str] = field(default_factory=dict)  # each file's digest when first seen

    @staticmethod
    def default() -> "Cache":
        return Cache(store.default_folder())

    def get(self, function: "Function", options: "Options") -> list["Result"] | None:
        from fpbound import results
        from fpbound.project import relocation

        if self.folder is None:
            return None
        subject, lines = relocation.unplaced(function)
        found = self.read(self.key(subject, options), codec.classes_of(results))
        return found and relocation.moved(found[0], found[1], lines)

    def put(self, function: "Function", options: "Options", results: Sequence["Result"]) -> None:
        from fpbound.project import relocation

        if self.folder is not None and is_final(results):
            subject, lines = relocation.unplaced(function)
            self.write(self.key(subject, options), (results, lines))

    def key(self, subject: object, options: "Options") -> str:
        """A digest of plain data, of the options, and of all the code that would work on them."""
        for path in options.plugins:
            self._plugins.setdefault(path, fingerprint.file_digest(path))
        plugins = [self._plugins[path] for path in options.plugins]
        return store.digest(codec.encode((fingerprint.installation(), plugins, options, subject)))

    def read(self, key: str, classes: dict[str, type]) -> Any:
        """What was written under the key, or None."""
        if self.folder is not None:
            with suppress(ValueError, LookupError, TypeError):
                return codec.decode(store.read(self.folder, key), classes)
        return None

    def write(self, key: str, value: object) -> None:
        # After an edit in mid-run, either version of a plugin may have given the value.
        edited = any(fingerprint.file_digest(path) != seen for path, seen in self._plugins.items())
        if self.folder is not None and not edited:
            with suppress(TypeError):  # a plugin may put any object into a result
                store.write(self.folder, key, codec.encode(value))
