"""`${...}` in a configuration: what is Hydra's to resolve, and what is a path's or the shell's own text."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from omegaconf import OmegaConf

from hstl.errors import HstlError

from .overrides import is_literal, parse_value

_OPENING = re.compile(r"(?<!\\)\$\{(?:\s*([\w.]+)\s*([:}]))?")
_MOST_REFERENCES = 20_000
_FROM_ENVIRONMENT = re.compile(r"\$\{\s*oc\.env:.*\}")

if not OmegaConf.has_resolver("now"):  # Hydra adds it only in its own entry points.
    OmegaConf.register_new_resolver("now", lambda pattern: datetime.now().strftime(pattern), use_cache=True)


def protect(value: Any, config: Mapping[str, Any]) -> Any:
    """Escape each `${` in a path or a shell line that names neither a resolver nor a key."""

    def escaped(opening: re.Match[str]) -> str:
        name, end = opening.groups()
        is_ours = OmegaConf.has_resolver(name) if end == ":" else end and name.lstrip(".").partition(".")[0] in config
        return opening[0] if is_ours or (end == "}" and name.startswith(".")) else "\\" + opening[0]

    if isinstance(value, list):
        return [protect(item, config) for item in value]
    return _OPENING.sub(escaped, value) if isinstance(value, str) else value


def _references_by_key(value: Any, found: dict[str, list[str]]) -> list[str]:
    """The last names of the references in a value. `found` gets those under each key."""
    if isinstance(value, dict | list):
        inner = {
            key: _references_by_key(each, found)
            for key, each in (value.items() if isinstance(value, dict) else enumerate(value))
        }
        for key, names in inner.items():
            found.setdefault(str(key), []).extend(names)
        return [name for names in inner.values() for name in names]
    openings = _OPENING.findall(value) if isinstance(value, str) else ()
    return [name.rpartition(".")[2] for name, end in openings if end == "}"]


def _check_references(config: dict[str, Any]) -> None:
    """References to references multiply, and OmegaConf follows each anew."""
    by_key: dict[str, list[str]] = {}
    waiting, followed = [(name, frozenset[str]()) for name in _references_by_key(config, by_key)], 0
    while waiting:
        name, within = waiting.pop()
        waiting += [(each, within | {name}) for each in by_key.get(name, ()) if name not in within]
        if (followed := followed + 1) > _MOST_REFERENCES:
            raise HstlError(f"configuration: its ${{...}} stand for more than {_MOST_REFERENCES:,} values.")


def resolve(config: dict[str, Any]) -> dict[str, Any]:
    _check_references(config)
    resolved = OmegaConf.to_container(OmegaConf.create(config), resolve=True, throw_on_missing=True)
    return dict(_as_typed("", config, resolved))


def _as_typed(key: str, written: Any, value: Any) -> Any:
    """An environment variable is text, and is read as it would be on the command line."""
    if isinstance(written, dict):
        return {
            str(name) if not key else name: _as_typed(f"{key}.{name}".lstrip("."), written[name], item)
            for name, item in value.items()
        }
    if isinstance(written, list):
        return [_as_typed(key, *pair) for pair in zip(written, value, strict=True)]
    if not isinstance(written, str) or "${" not in written:
        return value
    if is_literal(key, "") or key.endswith((".path", ".name")):
        return str(value) if isinstance(value, int | float) and key == "out" else value
    if isinstance(value, str) and _FROM_ENVIRONMENT.fullmatch(written):
        try:
            return parse_value(key, value)
        except HstlError:
            return value
    return value
