"""Keeps libraries from taking settings from the working folder, which may be a stranger's result folder.

They look there while they are imported, so that is done from our own folder. A test traces six commands, to show
that no other library looks in those. It does not cover Ray.
"""

import contextlib
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

NUMBA, MATPLOTLIB = "numba.core.config", "matplotlib"  # They read .numba_config.yaml and matplotlibrc.
_hidden_from: set[str] = set()


def hide_from(module: str) -> None:
    """Call it before that module is imported."""
    if not _hidden_from:
        sys.meta_path.insert(0, _Finder())
    _hidden_from.add(module)


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _hidden_from else None
        if spec is None or spec.loader is None:
            return None
        execute = spec.loader.exec_module

        def execute_elsewhere(module: ModuleType) -> None:
            with contextlib.ExitStack() as stack:
                with contextlib.suppress(OSError):  # A working folder that was deleted has no settings.
                    stack.enter_context(contextlib.chdir(os.path.dirname(__file__)))
                execute(module)
            if name == NUMBA:
                vars(module)["_config_fname"] = ""  # It looks again before each compilation.

        vars(spec.loader)["exec_module"] = execute_elsewhere
        return spec
