"""One check for every method's settings, which scripts and flags can fill with anything."""

import math
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, get_args


def check_settings(settings: Any) -> None:
    """By their annotations: a Literal, `float | None`, or an int or float above 0."""
    for field in fields(settings):
        value = getattr(settings, field.name)
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if field.type is int:
            fits, wanted = (
                is_number and isinstance(value, Integral) and int(value) > 0,
                "a whole number above 0",
            )
        elif field.type is float:
            fits, wanted = is_number and 0 < value < math.inf, "a number above 0"
        elif field.type == float | None:
            fits, wanted = value is None or (is_number and not math.isnan(value)), "a number"
        else:
            fits, wanted = (
                value in get_args(field.type),
                f"one of {', '.join(get_args(field.type))}",
            )
        if not fits:
            raise ValueError(f"{field.name} must be {wanted}, not {value!r}")
