"""Hydra's composition, with the user's folders first. The result is a plain dictionary."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hstl.errors import HstlError, unknown

from .overrides import is_literal, parse_value
from .references import protect, resolve
from .yaml_files import OurFiles, read_yaml

PACKAGED = Path(str(resources.files("hstl.conf")))
_GROUPS = ("experiment", "runner", "slurm")
# Keys below these are the user's to name.
_OPEN = ("algorithm", "slurm.options", "study.ranges", "study.parts", "shared", "tuned")
FOR_ALL_ALGORITHMS = ("repair", "start", "transfer", "rule")  # Those that need no `shared.` before them.

Config = dict[str, Any]


@dataclass(frozen=True)
class SearchPath:
    """The folders that hold YAML files, the one that wins first."""

    own: tuple[Path, ...]

    @classmethod
    def of(cls, folders: Iterable[str | os.PathLike[str]]) -> "SearchPath":
        paths = tuple(Path(folder).expanduser().absolute() for folder in folders)
        for path in paths:
            if not path.is_dir():
                raise HstlError(f"--config-dir: {path} is not a folder.")
        return cls(paths)

    def options(self, group: str) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for folder in (PACKAGED, *reversed(self.own)):
            found |= {file.stem: file for file in sorted((folder / group).glob("[!.]*.yaml"))}
        return found


def compose(
    overrides: Sequence[str], search: SearchPath, config_name: str = "config", values: Mapping[str, Any] | None = None
) -> Config:
    """The configuration after the files, then `overrides`, then `values` given from Python."""
    values = dict(values or {})
    choices = {group: values.pop(group) for group in _GROUPS if isinstance(values.get(group), str)}
    typed: list[tuple[str, str]] = []
    for override in overrides:
        key, equals, text = override.lstrip("+").partition("=")
        if not equals or not re.fullmatch(r"[\w.\-]+", key):
            hint = " Write a list without spaces, or quote it." if typed else ""
            raise HstlError(f"{override!r} is not an override; write KEY=VALUE, such as seeds=10.{hint}")
        if key in _GROUPS:
            choices.setdefault(key, text)
        else:
            typed.append((key, text))

    try:
        config, experiment = _compose_files(choices, search, config_name.removesuffix(".yaml"))
        later = {key for key, value in (*typed, *values.items()) if value is not None and str(value) != "null"}
        later |= {f"shared.{key}" for key in values.get("shared") or () if isinstance(values["shared"], Mapping)}
        shared = {
            key.removeprefix("shared.") for key in later if key.startswith("shared.") or key in FOR_ALL_ALGORITHMS
        }
        for key in shared:  # A later source wins over what files set for one algorithm.
            for given in config["algorithm"].values():
                if isinstance(given, dict):
                    given.pop(key, None)
        # Values that other keys may refer to go in before references are resolved. A range cannot.
        late = {}
        if isinstance(config["slurm"], dict):
            config["slurm"]["setup"] = protect(config["slurm"].get("setup"), config)
        for key, text in dict(typed).items():
            value = parse_value(key, text)
            if isinstance(value, range):
                late[key] = value
            else:
                _assign(config, key, protect(value, config) if is_literal(key, text) else value)
        _assign(config, "study", values.pop("study", {}))
        config = resolve(config)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, UnicodeError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, OmegaConfBaseException) else ""
        message = f"{error} {cause}".split("Config search path")[0]
        raise HstlError(f"configuration: {' '.join(message.split())}") from None
    for key, value in (*late.items(), *values.items()):
        _assign(config, key, value)
    _check_keys(config, read_yaml(PACKAGED / "base.yaml"), "")
    config["out"] = f"results/{experiment}" if config["out"] is None else config["out"]
    return config


def _compose_files(choices: dict[str, str], search: SearchPath, primary: str) -> tuple[Config, str]:
    for group, choice in choices.items():
        if choice not in search.options(group):
            raise HstlError(f"{group}: {unknown(group, choice, search.options(group))}")
    if primary not in search.options(""):
        raise HstlError(f"--config-name: {unknown('file', primary, search.options(''))} Is --config-dir given?")
    # A user's main file need not mention our defaults.
    parents = read_yaml(search.options("")[primary]).get("defaults") or []
    inherits = any(str(parent).lstrip("/") in ("base", "config") for parent in parents)
    ConfigStore.instance().store("hstl_root", {"defaults": ["base", primary, "_self_"]})

    # Built by hand: Hydra's own order lets a packaged file hide the user's, and its entry points are global.
    Plugins.instance().register(OurFiles)
    path = ConfigSearchPathImpl()
    for folder in (*search.own, PACKAGED):
        path.append("hstl", f"{OurFiles.scheme()}://{folder}")
    path.append("hydra", "pkg://hydra.conf")
    path.append("schema", "structured://")
    with warnings.catch_warnings(action="ignore"):  # Hydra warns of changes since its 1.0.
        composed = ConfigLoaderImpl(path).load_configuration(
            primary if inherits else "hstl_root", [f"{group}='{name}'" for group, name in choices.items()], RunMode.RUN
        )
    config: Any = OmegaConf.to_container(composed)
    experiment = config.pop("hydra")["runtime"]["choices"].get("experiment") or primary
    # An experiment file without `# @package _global_` means the same.
    for key, value in config.pop("experiment", {}).items():
        _assign(config, key, value)

    for name, file in search.options("algorithm").items():
        packaged = PACKAGED / "algorithm" / file.name
        layers = (read_yaml(packaged) if file != packaged and packaged.exists() else {}, read_yaml(file))
        own = config["algorithm"].get(name) if isinstance(config["algorithm"], dict) else None
        _assign(config, "algorithm", {name: layers[0] | layers[1] | (own if isinstance(own, dict) else {})})
    return config, primary if primary != "config" and "experiment" not in choices else experiment


def _assign(config: Config, key: str, value: Any) -> None:
    """Set a dotted key. A mapping is merged into the one that is there."""
    *parents, last = key.split(".")
    for parent in parents:
        if not isinstance(config.get(parent), dict):
            if config.get(parent) is not None and not key.startswith(_OPEN):
                raise HstlError(f"{key}: {parent!r} takes a value, and has no keys of its own.")
            config[parent] = {}
        config = config[parent]
    if isinstance(value, Mapping) and isinstance(config.get(last), dict):
        for name, item in value.items():
            _assign(config[last], str(name), item)
    else:
        config[last] = dict(value) if isinstance(value, Mapping) else value


def _check_keys(config: Any, known: Config, prefix: str) -> None:
    if not isinstance(config, dict):
        raise HstlError(f"{prefix[:-1]} holds keys, not the value {config!r}. See `hstl run --cfg job`.")
    for key, value in config.items():
        if key not in known or key == "defaults":
            raise _unknown_key(prefix + key, known, prefix)
        if prefix + key in _OPEN and not isinstance(value, dict):
            hint = f"Did you mean 'algorithms=[{value}]'?" if key == "algorithm" else "See `hstl run --cfg job`."
            raise HstlError(f"{prefix}{key} holds keys, not the value {value!r}. {hint}")
        if isinstance(known[key], dict) and prefix + key not in _OPEN:
            _check_keys(value, known[key], f"{prefix}{key}.")


def _unknown_key(key: str, known: Config, prefix: str) -> HstlError:
    from hstl.algorithms import BUILT_IN_ALGORITHMS
    from hstl.algorithms.base import parameters_of

    if key in BUILT_IN_ALGORITHMS or any(key in parameters_of(kind) for kind in BUILT_IN_ALGORITHMS.values()):
        return HstlError(
            f"unknown key {key!r}. Set a parameter as algorithm.NAME.PARAMETER=VALUE, or shared.PARAMETER=VALUE."
        )
    nested = [f"{name}.{child}" for name, value in known.items() if isinstance(value, dict) for child in value]
    names = [prefix + name for name in (*known, *nested) if name != "defaults"]
    return unknown("key", key, names if prefix else [*names, "experiment"])
