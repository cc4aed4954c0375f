"""Hydra's composition, with the user's folders first. The result is a plain dictionary."""

import copy
import dataclasses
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

from hstl.algorithms.values import FOR_ALL_ALGORITHMS
from hstl.errors import HstlError, unknown

from .hydra_keys import SET_ASIDE, check_hydra_key, is_hydras, sweeper_axes
from .interpolation import protect, resolve, with_ties
from .overrides import is_literal, parse_value
from .values import SETTINGS, Interval, Mark
from .wrong_keys import check_keys, is_open
from .yaml_files import OurFiles, read_yaml

PACKAGED = Path(str(resources.files("hstl.conf")))
_GROUPS = ("experiment", "runner", "slurm")
DEFAULT_OUT = "is_default_out"  # `compose` notes under this key that nobody named the result folder.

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

    @property
    def plugin_folders(self) -> list[Path]:
        """Where users' Python files and programs are looked for."""
        return [folder for own in self.own for folder in (own, own / "algorithm", own.parent)] + [Path.cwd()]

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
    typed: dict[str, str] = {}
    for override in overrides:
        key, equals, text = override.lstrip("+").partition("=")
        if is_hydras(key.lstrip("~")):
            check_hydra_key(key.lstrip("~"), text)
        elif not re.fullmatch(r"~?[\w.\-]+", key) or not (equals or key.startswith("~")):
            hint = " Write a list without spaces, or quote it." if typed else ""
            raise HstlError(f"{override!r} is not an override; write KEY=VALUE, such as seeds=10.{hint}")
        elif key in _GROUPS:
            choices.setdefault(key, text)
        else:
            typed.pop(f"~{key}" if f"~{key}" in typed else key[1:] if key.startswith("~") else "", None)
            typed[key] = text

    base = read_yaml(PACKAGED / "base.yaml")
    usual = {group: name for entry in base.pop("defaults")[1:] for group, name in entry.items()}
    if "~experiment" in typed:
        del typed["~experiment"]
        choices.setdefault("experiment", usual["experiment"])
    try:
        config, experiment = _compose_files(choices, search, config_name.removesuffix(".yaml"))
        for key, value in sweeper_axes(config.pop(SET_ASIDE, None)):
            if key in _GROUPS:
                raise HstlError(f"hydra.sweeper.params cannot choose the {key}; put it in the file's `defaults`.")
            _override(config, key, value) if isinstance(value, str) else _assign(config, key, value)
        _drop_what_is_now_shared(config, typed, values)
        if isinstance(config["slurm"], dict):
            config["slurm"]["setup"] = protect(config["slurm"].get("setup"), config)
        for key, text in typed.items():
            _restore(config, key[1:], text, base) if key.startswith("~") else _override(config, key, text)
        _assign(config, "study", values.pop("study", {}))
        config = resolve(config)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, UnicodeError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, OmegaConfBaseException) else ""
        message = f"{error} {cause}".split("Config search path")[0]
        raise HstlError(f"configuration: {' '.join(message.split())}") from None
    for key, value in values.items():
        _assign(config, key, with_ties(key, value, config))
    check_keys(config, base, search.plugin_folders)
    if config["out"] is None:
        config |= {"out": f"results/{experiment}", DEFAULT_OUT: True}
    return config


def _drop_what_is_now_shared(config: Config, typed: Mapping[str, str], values: Mapping[str, Any]) -> None:
    """A later source wins over what files set for one algorithm."""
    later = {key for key, value in (*typed.items(), *values.items()) if value is not None and str(value) != "null"}
    if isinstance(values.get("shared"), Mapping):
        later |= {f"shared.{key}" for key in values["shared"]}
    for key in later:
        if key.startswith("shared.") or key in FOR_ALL_ALGORITHMS:
            for given in config["algorithm"].values():
                if isinstance(given, dict):
                    given.pop(key.removeprefix("shared."), None)


def _override(config: Config, key: str, text: str) -> None:
    value = parse_value(key, text)
    if isinstance(value, Interval) and (earlier := value_at(config, key)) is not None:
        value = dataclasses.replace(value, replaced=earlier.replaced if isinstance(earlier, Interval) else earlier)
    _assign(config, key, protect(value, config) if is_literal(key, text) else value)


def value_at(config: Any, key: str) -> Any:
    """Of a dotted key, or `Mark.DEFAULT` if it is not set."""
    for name in key.split("."):
        if not isinstance(config, dict) or name not in config:
            return Mark.DEFAULT
        config = config[name]
    return config


def _restore(config: Config, key: str, text: str, base: Config) -> None:
    """`~key`. As in Hydra, `~key=value` also checks what it takes away."""
    if text and value_at(config, key) != parse_value(key, text):
        raise HstlError(f"~{key}={text}: the key does not have that value. Write ~{key}.")
    parent, _, name = key.rpartition(".")
    holder = value_at(config, parent) if parent else config
    if key == "algorithm" or parent == "algorithm":
        for given in config[key].values() if not parent else [holder.setdefault(name, {})]:
            given |= {each: Mark.DEFAULT for each in given if _is_a_parameter(each, given)}
            given.pop(SETTINGS, None)
    elif parent.count(".") == 1 and parent.startswith("algorithm.") and not name.startswith("_"):
        _assign(config, key, Mark.DEFAULT)
    elif isinstance(holder, dict) and (default := value_at(base, key)) is not Mark.DEFAULT:
        holder[name] = copy.deepcopy(default)
    elif isinstance(holder, dict) and name in holder:
        del holder[name]
    elif not is_open(key):
        _assign(config, key, None)  # The check of the keys will name the right one.


def _is_a_parameter(name: str, given: Mapping[str, Any]) -> bool:
    """A program's have no other default than its file's."""
    return not name.startswith("_") and "command" not in given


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
            if config.get(parent) is not None and not is_open(key):
                advice = f" Did you mean algorithm{key.removeprefix(parent)}?" if parent == "algorithms" else ""
                raise HstlError(f"{key}: {parent!r} takes a value, and has no keys of its own.{advice}")
            config[parent] = {}
        config = config[parent]
    if isinstance(value, Mapping) and isinstance(config.get(last), dict):
        for name, item in value.items():
            _assign(config[last], str(name), item)
    else:
        config[last] = dict(value) if isinstance(value, Mapping) else value
