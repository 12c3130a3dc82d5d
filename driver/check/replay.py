"""Repeats the output of an earlier check, if all that it looked at is as it was."""

import os

from fpbound.project import fingerprint, store

Output = tuple[int, str, str]  # the exit status, the report, and the text for stderr


class Observations:
    """What a run saw of the file system. Each path is noted before it is used."""

    def __init__(self) -> None:
        self.states: dict[str, str] = {}
        self.listings: dict[str, str] = {}
        self.suffice = True  # nothing else, such as the clock or git, had a say in the output

    def note(self, *paths: str) -> None:
        self.states |= {path: _state(path) for path in paths if path not in self.states}

    def note_listing(self, folder: str) -> None:
        self.listings.setdefault(folder, _listing(folder))


def recall(folder: str, request: object) -> Output | None:
    match store.read(folder, _key(request)):
        case [dict(states), dict(listings), [int(status), str(report), str(errors)]]:
            if _are_current(states, listings):
                return status, report, errors
    return None


def remember(folder: str, request: object, seen: Observations, output: Output) -> None:
    if seen.suffice and _are_current(seen.states, seen.listings):
        store.write(folder, _key(request), [seen.states, seen.listings, output])


def _key(request: object) -> str:
    return store.digest([fingerprint.installation(), os.getcwd(), request])


def _are_current(states: dict[str, str], listings: dict[str, str]) -> bool:
    return all(_state(path) == state for path, state in states.items()) and all(
        _listing(folder) == listing for folder, listing in listings.items()
    )


def _state(path: str) -> str:
    is_place = os.path.isdir(path) and not path.endswith("/")
    return os.path.realpath(path) if is_place else fingerprint.file_digest(path)


def _listing(folder: str) -> str:
    try:
        with os.scandir(folder) as entries:
            return store.digest(sorted((e.name, e.is_dir(), e.is_symlink()) for e in entries))
    except OSError:
        return ""
