"""The state of a search as plain data, exact to the bit, for its findings.

An object names the attributes that change in its ``STATE``. Its constructor supplies the others.
"""

import math
from base64 import b64decode, b64encode
from typing import Any

import numpy as np


class Outdated(Exception):
    """The data are of another release, whose objects have other attributes."""


def packed(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        data = b64encode(value.astype(value.dtype.newbyteorder("<"), copy=False).tobytes())
        return {"shape": list(value.shape), "type": value.dtype.str[1:], "data": data.decode()}
    if isinstance(value, list):
        return [packed(each) for each in value]
    if isinstance(value, float):  # JSON has no infinity
        return float(value) if math.isfinite(value) else {"float": str(float(value))}
    if hasattr(value, "STATE"):
        return {name: packed(getattr(value, name)) for name in value.STATE}
    return value


def unpack_into(target: Any, data: Any) -> None:
    if not isinstance(data, dict) or set(data) != set(target.STATE):
        raise Outdated
    for name, value in data.items():
        if hasattr(part := getattr(target, name), "STATE"):
            unpack_into(part, value)
        else:
            setattr(target, name, unpacked(value))


def unpacked(data: Any) -> Any:
    if isinstance(data, list):
        return [unpacked(each) for each in data]
    if not isinstance(data, dict):
        return data
    if "float" in data:
        return float(data["float"])
    if "shape" not in data:
        raise Outdated
    flat = np.frombuffer(b64decode(data["data"]), "<" + data["type"])
    return flat.astype(data["type"]).reshape(data["shape"])
