"""A repair as text, which is how a parameter and a folder hold it: `fill`, `penalty:2.5`, `mine.Swap:3@0123456789`.

After the name come its parameters' values, in their order. A user's repair ends with a digest of its code.
"""

import dataclasses
import inspect
import json
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hstl.arrays import Bits
from hstl.compiler.marks import compiled, is_marked
from hstl.errors import HstlError, check_real, check_whole, unknown
from hstl.evaluation.repair import NAMED, Penalty, Repair

_SHIPPED: dict[str, type[Repair]] = {name: type(each) for name, each in NAMED.items()} | {"penalty": Penalty}
_users: dict[str, type[Repair]] = {}  # Those that this process knows, by their digest.
_plugins: dict[str, Any] = {}  # The same, as they were given.
_HOW_TO_NAME = "In a sweep, write your own as my_file.my_repair. To hstl.solve, give the function or the object."


class Spelling(NamedTuple):
    name: str
    values: list[str]
    digest: str

    @classmethod
    def of(cls, text: str) -> "Spelling":
        named, _, digest = text.partition("@")
        name, *values = named.split(":")
        return cls(name, values, digest)

    @property
    def is_shipped(self) -> bool:
        return self.name in _SHIPPED and not self.digest

    @property
    def version(self) -> str:
        """That of a user's code, as a folder's sources have it."""
        return f"{self.name.rpartition('.')[2]}/{self.digest}"


def register(plugin: Any, digest: str) -> None:
    """Make a user's class or function known to this process."""
    if _plugins.get(digest) is not plugin:
        _plugins[digest], _users[digest] = plugin, plugin if isinstance(plugin, type) else _as_class(plugin)


def known_plugin(digest: str) -> Any:
    return _plugins.get(digest)


def without_digest(text: str) -> str:
    return re.sub(r"@[0-9a-f]{10,}", "", text)


def _as_class(function: Callable[..., Any]) -> type[Repair]:
    def repair(self: Repair, problem: Any, packing: Bits, rng: np.random.Generator) -> Any:
        return function(problem, packing, rng)

    return type(function.__name__, (Repair,), {"repair": compiled(repair) if is_marked(function) else repair})


def plugin_and_values(key: str, given: Any) -> tuple[Any, list[Any]]:
    """The class or function of a repair that is given as an object, and its parameters' values."""
    if isinstance(given, Repair):
        return type(given), [getattr(given, field.name) for field in _fields(type(given))]
    if isinstance(given, type) and issubclass(given, Repair):
        return given, []
    if not inspect.isfunction(given):
        raise HstlError(f"{key} must be a repair's name, a function or a hstl.Repair, not {given!r:.60}.")
    try:
        inspect.signature(given).bind(None, None, None)
    except TypeError:
        raise HstlError(f"{key}: {given.__name__} must take three arguments: problem, packing and rng.") from None
    return given, []


def spell(key: str, plugin: Any, values: Sequence[Any], digest: str) -> str:
    """Of a user's repair, which is known to this process from now on."""
    if isinstance(plugin, type) and all(
        getattr(plugin, step) is getattr(Repair, step) for step in ("repair", "penalty")
    ):
        raise HstlError(f"{key}: {plugin.__name__} needs a method `repair` or `penalty`.")
    register(plugin, digest)
    name = plugin.__name__ if plugin.__module__ == "__main__" else f"{plugin.__module__}.{plugin.__name__}"
    return _checked_text(key, name, _users[digest], values) + f"@{digest}"


def as_repair(key: str, given: Any) -> str:
    """Checked, and in one spelling."""
    if not isinstance(given, str):
        plugin, values = plugin_and_values(key, given)
        return spell(key, plugin, values, f"{id(plugin):x}")  # A sweep has given it a real digest by now.
    spelling = Spelling.of(given)
    if spelling.digest in _users:
        return given
    if not spelling.is_shipped:
        raise HstlError(f"{key}: {unknown('value', given, _SHIPPED)} {_HOW_TO_NAME}")
    return _checked_text(key, spelling.name, _SHIPPED[spelling.name], spelling.values)


def repair_named(text: object) -> Repair | None:
    """A fresh one. None if it is no repair's text, as in a class that uses the name `repair` in its own way."""
    if not isinstance(text, str):
        return None
    spelling = Spelling.of(text)
    repair_class = _SHIPPED[spelling.name] if spelling.is_shipped else _users.get(spelling.digest)
    try:
        return repair_class(*_values("repair", repair_class, spelling.values)) if repair_class else None
    except HstlError:
        return None


def _fields(repair_class: type[Repair]) -> Sequence[dataclasses.Field[Any]]:
    return [field for field in vars(repair_class).get("__dataclass_fields__", {}).values() if _is_parameter(field)]


def _is_parameter(field: dataclasses.Field[Any]) -> bool:
    return field.init and "ClassVar" not in str(field.type)


def _values(key: str, repair_class: type[Repair], given: Sequence[Any]) -> list[Any]:
    fields = _fields(repair_class)
    needed = [field for field in fields if field.default is dataclasses.MISSING]
    if not len(needed) <= len(given) <= len(fields):
        form = "".join(f":{field.name.upper()}" for field in fields)
        example = ", such as penalty:2.5" if repair_class is Penalty else ""
        wanted = f"its values after its name, as in NAME{form}{example}" if fields else "no values"
        raise HstlError(f"{key}: {repair_class.__name__} takes {wanted}.")
    return [_value(f"{key}: {field.name}", field, value) for field, value in zip(fields, given, strict=False)]


def _value(key: str, field: dataclasses.Field[Any], value: Any) -> Any:
    declared = str(getattr(field.type, "__name__", field.type))
    if isinstance(value, str):
        try:
            value = {"true": True, "false": False}[value.lower()] if declared == "bool" else float(value)
        except (KeyError, ValueError):
            raise HstlError(f"{key} must be {'true or false' if declared == 'bool' else 'a number'}.") from None
    if declared == "bool":
        return bool(value)
    low, high = field.metadata.get("low", -1e300), field.metadata.get("high", float("inf"))
    return check_whole(key, value, low, high) if declared == "int" else float(check_real(key, value, low, high)) + 0.0


def _checked_text(key: str, name: str, repair_class: type[Repair], given: Sequence[Any]) -> str:
    values = _values(key, repair_class, given)
    try:
        repair_class(*values)
    except ValueError as error:
        raise HstlError(f"{key}: {error}") from None
    while values and values[-1] == _fields(repair_class)[len(values) - 1].default:
        values.pop()
    # A run's record joins several repairs with a plus sign.
    return ":".join([name, *(json.dumps(value).removesuffix(".0").replace("+", "") for value in values)])
