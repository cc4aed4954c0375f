"""The configuration's `tuned`: `recommended.yaml` writes it, and the next experiment's report tells of it."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hstl.results.grid import Invocation
from hstl.text.display import listed, plural

from ..concerns import Concern


def tuning_record(runs: int, problems: Iterable[str], adopted: dict[str, Any], version: str) -> dict[str, Any]:
    """`adopted` is the tuned setting, or empty where the defaults stay."""
    return {"runs": runs, "problems": sorted(set(problems)), "adopted": dict(adopted), "version": version}


def about_earlier_tuning(variants: pd.DataFrame, problems: pd.Index, invocations: list[Invocation]) -> list[str]:
    """What the sweeps' `tuned` says of the algorithms that ran here."""
    variants = variants[~variants["imported"]]
    algorithms = list(variants["algorithm"].unique())
    records = {
        name: record
        for invocation in invocations
        for name, record in (invocation.config.get("tuned") or {}).items()
        if name in algorithms
    }
    alike: dict[tuple[int, tuple[str, ...]], list[str]] = {}
    for name, record in records.items():
        alike.setdefault((record["runs"], tuple(record["problems"])), []).append(name)
    sentences: list[str] = []
    for (runs, tuned_on), names in alike.items():
        was_adopted = any(records[each]["adopted"] for each in names)
        seen = sum(name in problems for name in tuned_on) if was_adopted else 0
        sentences.append(
            f"Before this experiment, {listed(names)} had {plural(runs, 'run')}{' each' if len(names) > 1 else ''} for "
            f"tuning, on {listed(tuned_on)}."
            + (f" The experiment has {seen} of those problems too, which favours tuned settings." if seen else "")
        )
    for name, record in records.items():
        ran, adopted = variants.loc[variants["algorithm"] == name, "settings"], record["adopted"]
        if "version" in record and variants.loc[ran.index, "version"].ne(record["version"]).any():
            sentences.append(f"The code of {name} has changed since it was tuned.")
        if changed := [key for key in adopted if all(each.get(key, adopted[key]) != adopted[key] for each in ran)]:
            sentences.append(f"Here {name} did not keep its tuned {listed(changed)}.")
    if kept := [name for name, record in records.items() if not record["adopted"]]:
        sentences.append(f"That tuning did not help {listed(kept)}, so it changed nothing there.")
    if records and (untuned := [name for name in algorithms if name not in records]):
        fault = f"This comparison is not equal, since {listed(untuned)} had no tuning."
        tuning = f"algorithms=[{','.join(untuned)}]", f"tune.runs={max(each['runs'] for each in records.values())}"
        sentences.append(Concern(fault, "Tune all on the same problems.", ("run", "experiment=tune", *tuning)))
    return sentences
