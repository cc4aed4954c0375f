"""`recommended.yaml`: chosen settings, as a main configuration file that is ready to run."""

from typing import Any

import yaml

from hstl.algorithms.program import SETTINGS
from hstl.algorithms.values import FOR_ALL_ALGORITHMS
from hstl.evaluation.repair_names import without_digest

_KEPT = (
    "problems",
    "budget",
    "time_limit",
    "engine",
    "kind",
    "format",
    "layout",
    "capacity",
    "profit_column",
    "weight_columns",
    "decimal",
    "encoding",
)


def _still_shared(given: dict[str, Any], settings: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """So that they also hold for a default that is not stored, and for a rival that is added. Not those that varied."""
    return {
        key: value
        for key, value in given.items()
        if isinstance(value, str | int | float)
        and all(without_digest(str(each.get(key, value))) == str(value) for each in settings.values())
    }


def recommended_yaml(
    config: dict[str, Any], settings: dict[str, dict[str, Any]], remarks: list[str], tuned: dict[str, Any]
) -> str:
    """`settings` are by algorithm, and `config` is that of the sweep which chose them."""
    algorithms = {}
    for name, params in settings.items():
        defined = config.get("algorithm", {}).get(name) or {}
        kept = ("_target_", "_rival_", *SETTINGS)
        target = {key: value for key, value in defined.items() if key in kept and key not in params}
        # A list in a configuration is a grid axis, so a list-valued parameter goes inside another.
        algorithms[name] = target | {
            key: [value] if isinstance(value, list) else value for key, value in params.items()
        }
    content = {"algorithms": list(settings), "algorithm": algorithms}
    content |= {key: config[key] for key in _KEPT if config.get(key) is not None}
    content |= _still_shared({key: config.get(key) for key in FOR_ALL_ALGORITHMS}, settings)
    if shared := _still_shared(config.get("shared") or {}, settings):
        content["shared"] = shared
    content["tuned"] = tuned
    remarks = [*remarks, "Run it with: hstl run --config-dir THIS_FOLDER --config-name recommended"]
    if any("command" in each or not str(each.get("_target_")).startswith("hstl.") for each in algorithms.values()):
        remarks.append("Add the --config-dir that holds your algorithm.")
    heading = "".join(f"# {' '.join(remark.split())}\n" for remark in remarks)
    return heading + yaml.safe_dump(content, sort_keys=False, allow_unicode=True).replace("${", "\\${")
