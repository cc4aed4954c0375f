"""A user's class by value, with all that it uses from their own modules."""

import io
import linecache
import marshal
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

from hstl.errors import HstlError
from hstl.process.own_modules import own_file

from .imported_source import OwnFile


def pickle_by_value(plugin: type, modules: list[ModuleType]) -> tuple[bytes, dict[str, str]]:
    """The class with all that it uses from `modules`, and the text of the files that its code came from."""
    import cloudpickle

    sources: dict[str, str] = {}
    homes = {module.__name__: vars(module) for module in (*modules, sys.modules["__main__"])}
    definitions: list[tuple[str, str, object]] = []

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> object:
            if isinstance(value, FunctionType | type) and _is_defined_in(homes, value):
                definitions.append((value.__module__, value.__name__, value))
            if not isinstance(value, CodeType):
                return super().reducer_override(value)
            # cloudpickle would drop the file's name, and with it the user's lines from a traceback.
            linecache.checkcache(value.co_filename)
            sources[value.co_filename] = "".join(linecache.getlines(value.co_filename))
            return marshal.loads, (marshal.dumps(value),)

    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickler = Pickler(stream := io.BytesIO())
        pickler.dump(plugin)
        pickler.dump(list(definitions))
    except Exception as error:
        raise HstlError(
            f"{plugin.__name__} cannot be sent to workers: {error}. Create that inside its method."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return stream.getvalue(), sources


def _is_defined_in(homes: dict[str, dict[str, Any]], value: FunctionType | type) -> bool:
    return homes.get(value.__module__, {}).get(value.__name__) is value


def carried_modules(plugin: type, own: dict[str, OwnFile]) -> list[ModuleType]:
    return [module for module in list(sys.modules.values()) if _is_carried(module, own, plugin)]


def _is_carried(module: ModuleType, modules: dict[str, OwnFile], plugin: type) -> bool:
    name = getattr(module, "__dict__", {}).get("__name__")
    if sys.modules.get(str(name)) is not module or name == "__main__":
        return False
    return name in modules or (plugin.__module__ == "__main__" and own_file(module) is not None)
