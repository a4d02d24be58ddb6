"""Attributes that are computed on first use, and copies that keep them."""

import functools
from typing import TYPE_CHECKING, Any, TypeVar

_Value = TypeVar("_Value")


class cached_property(functools.cached_property[_Value]):
    """As Python's from 3.12 on. That of 3.11 is slower, and makes all instances wait for one lock."""

    if not TYPE_CHECKING:

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            value = instance.__dict__[self.attrname] = self.func(instance)
            return value


def replaced(original: _Value, **changes: Any) -> _Value:
    """A shallow copy with other attributes, in a quarter of the time of `copy.copy`."""
    other = object.__new__(type(original))
    vars(other).update(vars(original), **changes)
    return other
