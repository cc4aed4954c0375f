"""How each part of an algorithm is switched off."""

from collections.abc import Mapping
from typing import Any

from hstl.algorithms.base import Algorithm, complete_parameters
from hstl.errors import HstlError


def switched_off(whole: str, algorithm_class: type[Algorithm], given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each `part` with the `values` that remove it, by the name under which that runs."""
    parts = given or getattr(algorithm_class, "ablations", None)
    if not parts:
        raise HstlError(
            f"{whole} does not say how its parts are switched off. Give its class a line such as "
            'ablations = {"mutation": {"rate": 0}}, or set study.parts.mutation.rate=0.'
        )
    key = "study.parts" if given else f"{algorithm_class.__name__}.ablations"
    if not isinstance(parts, Mapping) or not all(isinstance(each, Mapping) and each for each in parts.values()):
        raise HstlError(f"{key} must give each part the values of some parameters, as in {{mutation: {{rate: 0}}}}.")
    prefix = "" if whole == "hstl" else f"{whole}_"  # Stored runs have HSTL's under these names.
    found = {}
    for part, values in parts.items():
        checked = complete_parameters(algorithm_class, dict(values), f"{key}.{part}")
        found[f"{prefix}no_{part}"] = {"part": str(part), "values": {name: checked[name] for name in values}}
    return found
