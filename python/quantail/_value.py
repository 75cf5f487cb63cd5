"""The base of the immutable values that validate their arguments once."""

import copy
from functools import cached_property
from typing import Any, Self


class Value:
    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def _changed(self, **fields: Any) -> Self:
        """Returns a copy with these fields, which are not checked, and with nothing cached."""
        other = copy.copy(self)
        other._set(**fields)
        return other

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} cannot be changed; make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle leaves out what is cached, and works it out again."""
        return {
            name: value
            for name, value in self.__dict__.items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
