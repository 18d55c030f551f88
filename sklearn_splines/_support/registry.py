"""Classes that are known by a permanent name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

_Base = TypeVar("_Base")
_Class = TypeVar("_Class", bound=type)


class Registry(dict[str, type[_Base]]):
    """The dataclasses of one kind, by name.

    A saved model holds an instance as its name and its fields. So neither may change
    once it is released, and a field that is added later needs a default.
    """

    def named(self, name: str) -> Callable[[_Class], _Class]:
        """Return a decorator that registers a class."""

        def register(cls: _Class) -> _Class:
            self[name] = cls
            return cls

        return register

    def name_of(self, instance: Any) -> str:
        for name, cls in self.items():
            if cls is type(instance):
                return name
        raise TypeError(f"{type(instance).__name__} is not registered under a name.")

    def write(self, instance: Any) -> dict[str, Any]:
        parameters = {field.name: getattr(instance, field.name) for field in fields(instance)}
        return {"name": self.name_of(instance), "parameters": parameters}

    def read(self, record: dict[str, Any]) -> _Base:
        return self[record["name"]](**record["parameters"])
