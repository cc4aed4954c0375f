"""YAML files as OmegaConf reads them, but within limits, and with names and SLURM's options as they were typed."""

import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hstl.errors import HstlError
from hstl.text.yaml_limits import checked_events

from .hydra_keys import SET_ASIDE, check_hydra_key, is_hydras

# After the file's group. A list adds nothing to a key.
_TEXT_KEYS = re.compile(
    r"(.*\.)?(slurm\.(time|partition|account|qos|options\..+)|(test_)?problems(\.(name|path|group))?"
    r"|_settings_(\.name)?|exclude\.(problem|name))"
    r"|(?!algorithm\.)(\w+\.)?(out|against)"
)
# YAML would take these for numbers, or for true and false, and spell them in another way.
_MISREAD = re.compile(r"(?!(0|-?[1-9]\d*)$)[-+.]?\d[\w:.+-]*")
_NEVER_TRUTHS = ("name", "path", "group", "partition", "account", "qos", "comment", "mail-type", "reservation")
_TRUTHS = re.compile(r"yes|no|on|off|true|false", re.IGNORECASE)


def load(path: Path) -> Any:
    try:
        text = path.read_text("utf-8-sig")
        for start, end in reversed(list(_to_be_quoted(text, path.parent.name))):
            text = text[:start] + json.dumps(text[start:end]) + text[end:]
        stream = io.StringIO(text)
        stream.name = str(path)
        return OmegaConf.load(stream)
    except (yaml.YAMLError, OmegaConfBaseException, UnicodeError, OSError) as error:
        raise HstlError(f"{path} is not readable YAML in UTF-8: {error}") from None
    except HstlError as error:
        raise HstlError(f"{path}: {error}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    content = OmegaConf.to_container(load(path))
    if not isinstance(content, dict):
        raise HstlError(f"{path} must hold keys and values, not a list.")
    return {str(key): value for key, value in content.items()}


def _to_be_quoted(text: str, group: str) -> Iterator[tuple[int, int]]:
    keys: list[str | None] = []  # For each that is open: "" for a list, and None where a key is yet to come.
    for event in checked_events(text):
        if isinstance(event, yaml.CollectionStartEvent):
            keys.append(None if isinstance(event, yaml.MappingStartEvent) else "")
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            keys.pop()
        if not keys:
            continue
        if keys[-1] is None:
            keys[-1] = getattr(event, "value", "") or "?"
            continue
        key = ".".join(filter(None, [group if group in ("slurm", "algorithm") else "", *keys]))
        if isinstance(event, yaml.ScalarEvent) and not event.style and not event.tag and _TEXT_KEYS.fullmatch(key):
            is_name = key.rpartition(".")[2] in _NEVER_TRUTHS
            if event.end_mark and (_MISREAD.fullmatch(event.value) or (is_name and _TRUTHS.fullmatch(event.value))):
                yield event.end_mark.index - len(event.value), event.end_mark.index
        keys[-1] = None if keys[-1] else ""


class OurFiles(FileConfigSource):
    """Hydra's way to the same reading."""

    @staticmethod
    def scheme() -> str:
        return "hstlfile"

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path, self._normalize_file_name(config_path))
        config, header = load(file), self._get_header_dict(file.read_text("utf-8-sig")[:512])
        if OmegaConf.is_dict(config):
            config = OmegaConf.create(_without_hydras_keys(OmegaConf.to_container(config)))
        return ConfigResult(self.provider, f"{self.scheme()}://{self.path}", config, header)


def _without_hydras_keys(content: Any) -> Any:
    """Hydra would take them in silence. Only its search path has an effect on what it composes."""
    for entry in list(defaults := content.get("defaults") or []):
        if isinstance(entry, dict):
            for group, choice in entry.items():
                if is_hydras(key := str(group).split()[-1].lstrip("/")):
                    check_hydra_key(key, choice)
                    defaults.remove(entry)
    if isinstance(keys := content.pop("hydra", None), dict):
        content |= {"hydra": {"searchpath": keys.pop("searchpath")}} if "searchpath" in keys else {}
        content[SET_ASIDE] = keys
    return content
