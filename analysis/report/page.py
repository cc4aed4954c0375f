"""Writing a report: the page, and every table and figure as files of its own."""

import base64
import itertools
import json
import shutil
from importlib import resources
from pathlib import Path

import jinja2

from hstl.errors import HstlError

from . import ioh
from .contents import Contents

_MANIFEST = ".written.json"
_MOST_ROWS = 500
_MOST_EMBEDDED_BYTES = 15_000_000  # Beyond this the page links to its figures, to stay quick to open.
_PLOTS_WORTH_WORKERS = 40


def write_report(contents: Contents, out: Path, *, export_ioh: bool) -> Path:
    """Replace the report in `out`. Files that an earlier report did not write are left alone."""
    if (out / "index.html").exists() and not (out / _MANIFEST).exists() and out.name != "report":
        raise HstlError(f"{out} has an index.html that is not an hstl report; choose another --out.")
    (out / "figures").mkdir(parents=True, exist_ok=True)
    texts = {
        f"{name}.{suffix}": text
        for name, table in contents.tables.items()
        for suffix, text in (("csv", table.csv()), ("md", table.markdown()), ("tex", table.latex()))
    }
    if contents.study and (config := contents.study.recommended_config()):
        texts["recommended.yaml"] = config
    drawn = [f"figures/{name}.{suffix}" for name in contents.plots for suffix in ("png", "pdf")]
    _remove_outdated(out, [*texts, *drawn])
    for name, text in texts.items():
        (out / name).write_text(text, encoding="utf-8", errors="replace")
    _save_plots(contents, out / "figures")
    if export_ioh or (out / "ioh").exists():
        for earlier in out.glob("ioh/algorithm_*"):
            shutil.rmtree(earlier)
        runs = contents.comparison.runs
        ioh.export(contents.data, contents.traces, runs[~runs["imported"]], out / "ioh")
    (out / "index.html").write_text(_render(contents, out), encoding="utf-8", errors="replace")
    return out / "index.html"


def _remove_outdated(out: Path, current: list[str]) -> None:
    try:
        outdated = set(json.loads((out / _MANIFEST).read_bytes())) - set(current)
    except (OSError, ValueError, TypeError):
        outdated = set()
    for file in (*out.glob("*.*"), *out.glob("figures/*")):
        if file.relative_to(out).as_posix() in outdated:
            file.unlink()
    (out / _MANIFEST).write_text(json.dumps(current))


def _save_plots(contents: Contents, folder: Path) -> None:
    from joblib import Parallel, cpu_count, delayed

    workers = min(cpu_count(), 8, 1 + len(contents.plots) // _PLOTS_WORTH_WORKERS)
    Parallel(workers)(delayed(plot.save)(folder / name) for name, plot in contents.plots.items())


def _render(contents: Contents, out: Path) -> str:
    files = {name: out / "figures" / f"{name}.png" for name in contents.plots}
    embed = sum(file.stat().st_size for file in files.values()) < _MOST_EMBEDDED_BYTES

    def image(name: str) -> str:
        return (
            f"data:image/png;base64,{base64.b64encode(files[name].read_bytes()).decode()}"
            if embed
            else f"figures/{name}.png"
        )

    data = contents.data
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8")).render(
        title=" + ".join(folder.path.resolve().name for folder in data.folders),
        contents=contents,
        image=image,
        islice=itertools.islice,
        most_rows=min(_MOST_ROWS, max(50, 50_000 // max(len(contents.problems), 1))),
        hosts=", ".join(
            f"{host} ({count:,} runs)"
            for host, count in data.runs["host"].replace("", "imported").value_counts().items()
        ),
        versions=dict.fromkeys(", ".join(map(" ".join, i.versions.items())) for i in data.invocations),
        commands=dict.fromkeys(invocation.command for invocation in data.invocations),
    )
