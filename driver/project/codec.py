"""Plain data as JSON values. Unlike a pickle, decoding builds only the classes that it is given."""

import dataclasses
from collections.abc import Mapping
from enum import Enum
from fractions import Fraction
from typing import Any


def encode(value: object) -> Any:
    """Equal values have equal encodings. Big numbers are in hexadecimal, which has no limit."""
    match value:
        case None | bool() | str() | float():
            return value
        case int():
            return value if value.bit_length() < 64 else {"int": hex(value)}
        case tuple() if hasattr(value, "_fields"):
            return {type(value).__name__: [encode(item) for item in value]}
        case tuple() | list():
            return [encode(item) for item in value]
        case Fraction():
            return {"Fraction": [encode(value.numerator), encode(value.denominator)]}
        case Enum():
            return {"Enum": value.name}
        case frozenset():
            return {"frozenset": encode(sorted(value))}
        case Mapping():
            return {"dict": encode(sorted(value.items()))}
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {type(value).__name__: [encode(getattr(value, field.name)) for field in fields]}
    raise TypeError(f"cannot encode a {type(value).__name__}")


def decode(data: Any, classes: Mapping[str, type]) -> Any:
    """The inverse of `encode` on numbers, text, tuples, dicts and the given record classes."""
    if isinstance(data, list):
        return tuple(decode(item, classes) for item in data)
    if not isinstance(data, dict):
        return data
    ((tag, content),) = data.items()
    if tag == "int":
        return int(content, 16)
    parts = decode(content, classes)
    if tag == "dict":
        return dict(parts)
    return Fraction(*parts) if tag == "Fraction" else classes[tag](*parts)


def classes_of(module: object) -> dict[str, type]:
    """The dataclasses and named tuples that the module holds, by name."""
    return {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and (dataclasses.is_dataclass(value) or issubclass(value, tuple))
    }
