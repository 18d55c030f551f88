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
    once it is released, and a field that is added later needs a default. A class from outside
    the package needs no name: the record holds the class itself, which any process can import.
    """

    def named(self, name: str) -> Callable[[_Class], _Class]:
        """Return a decorator that registers a class."""

        def register(cls: _Class) -> _Class:
            if self.setdefault(name, cls).__qualname__ != cls.__qualname__:
                raise ValueError(f"The name {name!r} is taken by {self[name].__name__}.")
            self[name] = cls  # A module that is loaded again replaces its own class.
            return cls

        return register

    def name_of(self, instance: Any) -> str:
        """Return the name of its class, or else of the nearest base that has one."""
        names = {cls: name for name, cls in self.items()}
        for cls in type(instance).__mro__:
            if cls in names:
                return names[cls]
        raise TypeError(f"{type(instance).__name__} is not registered under a name.")

    def write(self, instance: Any) -> dict[str, Any]:
        is_ours = type(instance).__module__.split(".")[0] == __name__.split(".")[0]
        name = self.name_of(instance) if is_ours else type(instance)
        saved = fields(self._class(name))
        return {"name": name, "parameters": {f.name: getattr(instance, f.name) for f in saved}}

    def read(self, record: dict[str, Any]) -> _Base:
        return self._class(record["name"])(**record["parameters"])

    def _class(self, name: str | type) -> Any:
        if isinstance(name, str) and name not in self:
            raise ValueError(
                f"This model was saved with {name!r}, which is not known here. "
                "Upgrade sklearn_splines, or first import the module that defines it."
            )
        return self[name] if isinstance(name, str) else name
