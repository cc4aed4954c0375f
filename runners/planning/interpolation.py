"""`${...}` in a configuration: what is resolved at once, what is a tie, and what is a path's or the shell's text."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hstl.algorithms import program
from hstl.algorithms.values import FOR_ALL_ALGORITHMS
from hstl.errors import HstlError

from .overrides import is_literal, parse_value
from .values import CONDITIONS_OF_A_RUN, REFERENCE, SETTINGS, Tie

_OPENING = re.compile(r"(?<!\\)\$\{(?:\s*([\w.]+)\s*([:}]))?")
_MOST_REFERENCES = 20_000
_LONGEST_LIST = 10_000  # That a reference can stand for. OmegaConf is slow to take in a longer one.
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


def _can_vary(key: str, config: Mapping[str, Any]) -> bool:
    """Whether this key may differ between a sweep's settings."""
    match key.split("."):
        case ["algorithm", algorithm, name]:
            given = config["algorithm"].get(algorithm) if isinstance(config["algorithm"], dict) else None
            is_a_programs = name in program.SETTINGS and isinstance(given, dict) and "command" in given
            return not is_a_programs and not re.fullmatch("_.*_", name)
        case ["shared", _]:
            return True
    return key in (*FOR_ALL_ALGORITHMS, *CONDITIONS_OF_A_RUN)


def with_ties(key: str, value: Any, config: Mapping[str, Any]) -> Any:
    """Where one key that can vary refers to another, the text becomes a `Tie`."""
    if type(value) is list:
        return [with_ties(key, each, config) for each in value]
    if type(value) is dict:
        parent = key.removesuffix(f".{SETTINGS}")
        return {name: with_ties(f"{parent}.{name}".lstrip("."), each, config) for name, each in value.items()}
    if not isinstance(value, str) or "${" not in value or not _can_vary(key, config):
        return value

    def in_full(reference: str) -> str:
        name = reference.lstrip(".")
        steps_up = len(reference) - len(name)
        return ".".join([*key.split(".")[:-steps_up], name])

    tie = Tie(value).renamed(in_full)
    return tie if any(_can_vary(each, config) for each in tie.keys) else value


def value_of_tie(tie: Tie, values: Sequence[Any]) -> Any:
    """`values` are those of its keys."""
    if REFERENCE.fullmatch(tie.text):
        return values[0]
    names = {key: f"key{place}" for place, key in enumerate(tie.keys)}
    try:
        return _resolved(
            OmegaConf.create(
                dict(zip(names.values(), values, strict=True)) | {"tie": tie.renamed(names.__getitem__).text}
            ),
            "tie",
        )
    except OmegaConfBaseException as error:
        raise HstlError(f"cannot resolve {tie}: {str(error).splitlines()[0]}") from None


def resolve(config: dict[str, Any]) -> dict[str, Any]:
    """Ties are left for the design."""
    config = with_ties("", config, config)
    _check_references(plain := _for_omegaconf(config))
    return {str(key): value for key, value in _filled("", config, OmegaConf.create(plain)).items()}


def _for_omegaconf(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _for_omegaconf(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_for_omegaconf, value)) if len(value) <= _LONGEST_LIST else "???"
    if isinstance(value, range):
        return f"range({value.start},{value.stop},{value.step})"
    return value if isinstance(value, str | int | float | None) else str(value)


def _resolved(node: Any, name: Any) -> Any:
    value = node[name]
    return OmegaConf.to_container(value, resolve=True, throw_on_missing=True) if OmegaConf.is_config(value) else value


def _filled(key: str, written: dict[Any, Any] | list[Any], node: Any) -> Any:
    """A copy, with OmegaConf's value for each text. Anything else stays as it is."""
    filled = written.copy()
    for name, value in written.items() if isinstance(written, dict) else enumerate(written):
        inner = f"{key}.{name}".lstrip(".") if isinstance(written, dict) else key
        if isinstance(value, dict) or (type(value) is list and len(value) <= _LONGEST_LIST):
            filled[name] = _filled(inner, value, node[name])
        elif isinstance(value, str):
            filled[name] = _as_typed(inner, value, _resolved(node, name))
    return filled


def _as_typed(key: str, written: str, value: Any) -> Any:
    """An environment variable is text, and is read as it would be on the command line."""
    if "${" not in written:
        return value
    if is_literal(key, "") or key.endswith((".path", ".name")):
        return str(value) if isinstance(value, int | float) and key == "out" else value
    if isinstance(value, str) and _FROM_ENVIRONMENT.fullmatch(written):
        try:
            return parse_value(key, value)
        except HstlError:
            return value
    return value
