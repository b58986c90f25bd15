"""Frozen records to JSON and back, by the schema and their annotations. Nothing is unpickled."""

import base64
import hashlib
import json
import math
import zlib
from dataclasses import MISSING, Field, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from samebeat.app.model.labels import Labels
from samebeat.app.storage.schema import KEYS
from samebeat.dsp.sync.match import Match

T = TypeVar("T")
_LARGEST_ARRAY_BYTES = 2**31  # years of beats; more is a damaged shape
_hints = cache(get_type_hints)
_ahead = WeakKeyDictionary[Match | Labels, Any]()


def _keys(kind: type) -> dict[str, str]:
    """What is no part of a project, such as a batch's receipt, goes by its fields' names."""
    return KEYS.get(kind) or {field.name: field.name for field in fields(kind)}


def encode_ahead(value: object) -> None:
    """On a worker's thread, so that the next `encode` of its evidence and labels takes no time."""
    if isinstance(value, Match | Labels):
        _ahead[value] = encode(value)
    elif is_dataclass(value):
        for field in fields(value):
            encode_ahead(getattr(value, field.name))


def encode(value: object) -> Any:
    if isinstance(value, Match | Labels) and (encoded := _ahead.pop(value, None)):
        return encoded
    if is_dataclass(value):
        return {key: encode(getattr(value, name)) for key, name in _keys(type(value)).items()}
    if isinstance(value, np.ndarray):
        little = np.ascontiguousarray(value, value.dtype.newbyteorder("<"))
        packed = base64.b64encode(zlib.compress(little.tobytes(), 1)).decode()
        return {"dtype": little.dtype.str, "shape": list(value.shape), "zlib_base64": packed}
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if isinstance(value, np.generic):
        return encode(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}  # JSON has no word for these
    return value


def decode(kind: type[T], data: Any) -> T:
    """Raises ValueError if the data is not of that kind. A missing field takes its default."""
    try:
        result: T = _decode(kind, data)
    except (TypeError, KeyError, AttributeError, OverflowError, zlib.error) as error:
        raise ValueError(f"a {kind.__name__} record is damaged") from error
    return result


def _decode(kind: Any, data: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if isinstance(kind, type) and is_dataclass(kind):
        named = {_keys(kind)[key]: item for key, item in data.items()}
        return kind(**{name: _decode(_hints(kind)[name], item) for name, item in named.items()})
    if origin in (np.ndarray, NDArray):  # the second from NumPy 2.5 on
        return _array(data)
    if origin in (Union, UnionType):
        return _one_of(arguments, data)
    if origin is dict:
        return {key: _decode(arguments[1], item) for key, item in data.items()}
    if origin is tuple:
        kinds = arguments[:1] * len(data) if arguments[-1] is Ellipsis else arguments
        return tuple(_decode(*pair) for pair in zip(kinds, data, strict=True))
    return _plain(kind, data)


def _plain(kind: Any, data: Any) -> Any:
    if get_origin(kind) is Literal:
        if data in get_args(kind):
            return data
    elif kind is float and isinstance(data, dict):
        return float(data["float"])
    elif kind is float and isinstance(data, int | float):
        return float(data)
    elif isinstance(data, kind) and not (isinstance(data, int) and abs(data) >= 2**64):
        return data
    raise TypeError(f"{data!r:.40} is not a {kind}")


def _one_of(kinds: tuple[Any, ...], data: Any) -> Any:
    if data is None and NoneType in kinds:
        return None
    for kind in kinds[:-1]:
        try:
            return _decode(kind, data)
        except TypeError:
            continue
    return _decode(kinds[-1], data)


def _array(data: Any) -> np.ndarray:
    dtype = np.dtype(data["dtype"])
    size = math.prod(data["shape"]) * dtype.itemsize
    if dtype.kind not in "biuf" or not 0 <= size <= _LARGEST_ARRAY_BYTES:
        raise TypeError("not an array of numbers")
    raw = zlib.decompressobj().decompress(base64.b64decode(data["zlib_base64"]), size + 1)
    return np.frombuffer(raw, dtype).reshape(data["shape"])


def digest(*values: object) -> str:
    """Changes with the values, but not with the system, a trip through a file or a new field."""
    return hashlib.sha256(json.dumps(essence(values)).encode()).hexdigest()[:16]


def essence(value: object) -> Any:
    """Without fields that have their default, and with 30 the same as 30.0."""
    if is_dataclass(value):
        defaults = _defaults(cast(Any, type(value)))
        given = ((k, n, essence(getattr(value, n))) for k, n in _keys(type(value)).items())
        return {key: item for key, name, item in given if item != defaults[name]}
    if isinstance(value, np.ndarray | np.generic):
        return essence(value.tolist())
    if isinstance(value, tuple | list):
        return [essence(item) for item in value]
    return float(value) if isinstance(value, int) else value


@cache
def _defaults(kind: type) -> dict[str, Any]:
    return {field.name: essence(_default(field)) for field in fields(kind)}


def _default(field: Field[Any]) -> object:
    return field.default if field.default_factory is MISSING else field.default_factory()
