"""The source of a user's module and of all their own files that it uses, as it is in memory."""

import ast
import importlib.util
import inspect
import sys
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import psutil

from hstl.errors import HstlError
from hstl.process.own_modules import own_file, text_when_imported

from .user_files import is_fresh

_IMPORTERS = ("import_module", "__import__")
_CLOCK_SECONDS = 2.0  # How far apart a file's time and a process's may be.


class OwnFile(NamedTuple):
    """`text` is the source of what runs. If `is_lost`, that is gone, and it is only what the file holds now."""

    path: Path
    text: bytes
    is_edited: bool = False
    is_lost: bool = False


def own_modules(home: ModuleType, also: Iterable[str] = (), *, stated_only: bool = False) -> dict[str, OwnFile]:
    """By name: the module, and those of the user's that it imports, however indirectly.

    With `stated_only`, only what releases up to 1.2 saw: modules in memory that an `import` statement names.
    """
    found: dict[str, OwnFile] = {}
    if not (home_file := own_file(home)):
        return found
    depth = home.__name__.count(".")
    if home_file.name == "__init__.py":
        depth += 1
    root = home_file.parents[min(depth, len(home_file.parents) - 1)]
    waiting = [home.__name__, *also]
    while waiting:
        name = waiting.pop()
        module = sys.modules.get(name)
        path = own_file(module) if module or stated_only else _file_under(root, name)
        if name in found or name == "__main__" or not path or (stated_only and "-packages" in str(path)):
            continue
        found[name] = _as_in_memory(module, path) if module else OwnFile(path, path.read_bytes())
        package = name if path.name == "__init__.py" else name.rpartition(".")[0]
        nodes = list(ast.walk(_parsed(found[name])))
        waiting += [name.rpartition(".")[0], *_stated_imports(nodes, package)]  # A module's package runs too.
        if not stated_only:
            waiting += [*_computed_imports(nodes, package), *_modules_used(module)]
    return found


def with_stale_marked(files: dict[str, OwnFile], plugin: Any) -> dict[str, OwnFile]:
    """A reload renews one module, but not what others took from it before, nor a class that the user still holds."""
    modules = {name: sys.modules[name] for name in files if name in sys.modules}
    if is_fresh(modules):
        return files
    held = [
        *getattr(plugin, "__mro__", [plugin]),
        *(each for module in modules.values() for each in vars(module).values()),
    ]
    taken = [each for name, module in modules.items() for each in _taken_values(module, files[name])]
    marked = dict(files)
    for name, module in modules.items():
        if _may_be_edited(files[name].path) and (
            not _has_the_same_functions(module, files[name].text, held)
            or any(home == name and repr(vars(module).get(key, value)) != repr(value) for home, key, value in taken)
        ):
            marked[name] = files[name]._replace(is_edited=True, is_lost=True)
    return marked


def _taken_values(module: ModuleType, file: OwnFile) -> Iterator[tuple[str, str, Any]]:
    """The plain values that it has by `from home import key`, with that home and key."""
    tree = _parsed(file)
    stored = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    for node in (each for each in tree.body if isinstance(each, ast.ImportFrom)):
        home = importlib.util.resolve_name("." * node.level + (node.module or ""), module.__package__)
        for alias in node.names:
            value = vars(module).get(name := alias.asname or alias.name)
            if name not in stored and isinstance(value, int | float | str | tuple | list):
                yield home, alias.name, value


def _may_be_edited(path: Path) -> bool:
    """Only then is bytecode compared, since a test runner or a profiler may have changed that of any file."""
    return bool(path.stat().st_mtime > psutil.Process().create_time() - _CLOCK_SECONDS)


def _file_under(root: Path, name: str) -> Path | None:
    """For a module that only a method imports."""
    parts = name.split(".")
    if not all(part.isidentifier() for part in parts):
        return None
    return next(filter(Path.is_file, (root.joinpath(*parts, "__init__.py"), root / f"{'/'.join(parts)}.py")), None)


def _parsed(file: OwnFile) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(file.text)
    except (SyntaxError, ValueError) as error:
        raise HstlError(f"{file.path} has an error: {error}") from None


def _stated_imports(nodes: list[ast.AST], package: str) -> Iterator[str]:
    """Read from the source, because `from settings import RATE` leaves no trace in the module."""
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _computed_imports(nodes: list[ast.AST], package: str) -> Iterator[str]:
    """What `importlib` may be given: a name, or a file beside this one."""
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value.endswith(".py"):
            yield f"{package}.{node.value.removesuffix('.py').replace('/', '.')}".lstrip(".")
        elif isinstance(node, ast.Call) and node.args and ast.unparse(node.func).endswith(_IMPORTERS):
            name = node.args[0].value if isinstance(node.args[0], ast.Constant) else None
            if isinstance(name, str):
                yield package + name if name.startswith(".") else name


def _modules_used(module: ModuleType | None) -> Iterator[str]:
    if module is None:
        return
    for value in list(vars(module).values()):
        if isinstance(value, ModuleType):
            file = own_file(value)
            yield file.stem if file and sys.modules.get(value.__name__) is not value else value.__name__
        elif isinstance(value, FunctionType | type):
            yield str(value.__module__)


def _as_in_memory(module: ModuleType, path: Path) -> OwnFile:
    now = path.read_bytes()
    then = text_when_imported(module) or now
    may_be_edited = then != now or _may_be_edited(path)
    for text in dict.fromkeys((then, now)):  # A notebook's autoreload can bring in an edit without a new import.
        if not may_be_edited or _has_the_same_code(module, text):
            return OwnFile(path, text, is_edited=text != now)
    return OwnFile(path, then, is_edited=True, is_lost=True)


def _has_the_same_functions(module: ModuleType, text: bytes, values: Iterable[Any]) -> bool:
    """Whether this source makes those functions and methods among the values that came from the module's file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            compiled = {_essence(code) for code in _with_inner(compile(text, "", "exec", dont_inherit=True))}
    except (SyntaxError, ValueError):
        return False
    functions = (each for each in _functions(values) if each.__code__.co_filename == module.__file__)
    return all(_essence(function.__code__) in compiled for function in functions)


def _has_the_same_code(module: ModuleType, text: bytes) -> bool:
    """Whether its functions and plain constants are those that this source makes."""
    if not _has_the_same_functions(module, text, vars(module).values()):
        return False
    if is_fresh([module.__name__]):  # Then only the user's own files can have changed a value.
        return True
    return all(
        repr(vars(module).get(name, value)) == repr(value) for name, value in _constants(_parsed(OwnFile(Path(), text)))
    )


def _functions(values: Iterable[Any], *, with_methods: bool = True) -> Iterator[FunctionType]:
    for value in list(values):
        if isinstance(value, type) and with_methods:
            yield from _functions(vars(value).values(), with_methods=False)
        elif isinstance(value, FunctionType | staticmethod | classmethod):
            function = inspect.unwrap(value if isinstance(value, FunctionType) else value.__func__)
            if isinstance(function, FunctionType):
                yield function


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _essence(code: CodeType) -> tuple[Any, ...]:
    constants = (_essence(each) if isinstance(each, CodeType) else (type(each), each) for each in code.co_consts)
    return code.co_qualname, code.co_code, code.co_names, *constants


def _constants(tree: ast.Module) -> Iterator[tuple[str, Any]]:
    """Names at the top that get a plain value, and are never given another."""
    stored = [node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and isinstance(node.value, ast.Constant):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                if isinstance(target, ast.Name) and stored.count(target.id) == 1:
                    yield target.id, node.value.value
