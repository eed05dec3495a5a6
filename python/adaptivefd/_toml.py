"""Writes Python values as a problem file."""

import json
from collections.abc import Iterable, Mapping
from numbers import Integral, Real

from ._errors import InputError


def document(keys: Mapping[str, object]) -> str:
    return "".join(f"{entry}\n" for entry in _entries(keys, ""))


def value(item: object, key: str) -> str:
    if isinstance(item, (str, bool)):
        return json.dumps(item, ensure_ascii=False)
    if isinstance(item, Integral):
        return str(int(item))
    if isinstance(item, Real):
        return repr(float(item))
    if isinstance(item, Mapping):
        return "{" + ", ".join(_entries(item, f"{key}.")) + "}"
    if isinstance(item, Iterable):
        return "[" + ", ".join(value(one, key) for one in item) + "]"
    raise InputError(f"{key}: This must be a number, a formula as text, or a list or a dict of those, not {item!r}.")


def _entries(keys: Mapping[str, object], prefix: str) -> list[str]:
    return [f"{value(key, key)} = {value(item, prefix + key)}" for key, item in keys.items() if item is not None]
