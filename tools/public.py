"""Find the public functions, the types that they hand out, and those types' members."""

import inspect
import typing
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import tailfast as tf

_PROPERTIES = (property, cached_property)
_OPERATORS = {"__add__", "__radd__", "__len__", "__iter__", "__getitem__", "__call__"}


@cache
def exported() -> dict[str, Any]:
    """Return each public name, as a user writes it, with what it names."""
    modules = {"tf": tf, "tf.plot": tf.plot}
    return {
        f"{prefix}.{name}": getattr(module, name)
        for prefix, module in modules.items()
        for name in module.__all__
    }


@cache
def classes() -> dict[str, type]:
    """Return the exported classes, and all that a function or a member can lead to."""
    found: dict[str, type] = {}
    waiting = list(exported().values())
    while waiting:
        item = waiting.pop()
        if not inspect.isclass(item):
            waiting += results_of(item)
        elif found.get(item.__name__) is not item:
            assert item.__name__ not in found, f"two public types are named {item.__name__}"
            found[item.__name__] = item
            waiting += [part for _, part in members(item, inherited=True)]
            waiting += [kind for hint in hints(item).values() for kind in _own_types(hint)]
    return dict(sorted(found.items()))


def hints(item: Any) -> dict[str, Any]:
    """Return the public annotations of a class, a function or a property."""
    item = getattr(item, "fget", getattr(item, "func", item))
    if not (inspect.isclass(item) or inspect.isroutine(item)):
        return {}
    late = {name: exported()[f"tf.{name}"] for name in tf.__all__} | {"Axes": Any, "Figure": Any}
    found = typing.get_type_hints(item, localns=late)
    return {name: hint for name, hint in found.items() if not name.startswith("_")}


def results_of(item: Any) -> list[type]:
    """Return the types of tailfast that a function or a property may return."""
    return list(_own_types(hints(item).get("return")))


def hint_parts(hint: Any) -> Iterator[Any]:
    """Yield an annotation and all that it is made of."""
    yield hint
    for part in typing.get_args(hint):
        yield from hint_parts(part)


def members(kind: type, inherited: bool = False) -> Iterator[tuple[str, Any]]:
    """Yield a class's methods and properties; without `inherited`, not those of a public base."""
    for name in dir(kind):
        home = next(base for base in kind.__mro__ if name in vars(base))
        is_public = not name.startswith("_") or name in _OPERATORS
        member = getattr(kind, name)
        if not (is_public and _is_own(home)) or name in getattr(kind, "__dataclass_fields__", ()):
            continue
        if not (inspect.isroutine(member) or is_property(member)):
            continue
        if getattr(member, "__name__", name).startswith("_") and name not in _OPERATORS:
            continue  # A method of a built-in base that is switched off.
        if inherited or not any(issubclass(base, home) for base in public_bases(kind)):
            yield name, member


def fields(kind: type) -> list[str]:
    """Return the public fields that a class adds to its public bases."""
    return [name for name in hints(kind) if not any(name in hints(b) for b in public_bases(kind))]


def public_bases(kind: type) -> list[type]:
    """Return the public classes that `kind` derives from, the nearest first."""
    return [base for base in kind.__mro__[1:] if base in classes().values()]


def is_property(member: Any) -> bool:
    """Whether a member is read, and not called."""
    return isinstance(member, _PROPERTIES)


def is_built_by_users(kind: type) -> bool:
    """Whether a class's constructor is public. Results are built only by tailfast."""
    return "\nParameters\n" in (inspect.getdoc(kind) or "")


def parameters(function: Any) -> list[inspect.Parameter]:
    """Return the parameters that a caller passes."""
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


def _own_types(hint: Any) -> Iterator[type]:
    return (part for part in hint_parts(hint) if inspect.isclass(part) and _is_own(part))


def _is_own(kind: type) -> bool:
    return kind.__module__.startswith("tailfast.")
