"""Writing a report: the page, and every table and figure as files of its own."""

import base64
import json
import os
import shlex
import shutil
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import jinja2

from hstl.errors import HstlError
from hstl.results.reading import BYTES, Damaged, as_json, read
from hstl.system.files import clear_drafts, remove_file, replace_file

from ..concerns import is_to_mend
from ..statistics.anytime import Traces
from ..tables import Table
from . import checklist, ioh
from .contents import Contents, Sections
from .drawing import FORMATS, saving
from .exhibit import MAIN, SET_UP
from .heat_map import heat_map, patch
from .latex import latex_table
from .manuscript import document, prose
from .manuscript.set_up import set_up
from .manuscript.significance import methods
from .style import Plot

_MANIFEST, _WORKBOOK = ".written.json", "tables.xlsx"
_MOST_ROWS = 500
_MOST_EMBEDDED_BYTES = 40_000_000  # Beyond this the page links to its figures, to stay quick to open.
_MOST_PROBLEMS_IN_FULL = 60


def write_report(
    contents: Contents, out: Path, *, export_ioh: bool, all_figures: bool = False, is_quick: bool = False
) -> Path:
    """Replace the report in `out`. Files that an earlier report did not write are left alone.

    A quick one, as after a sweep, draws only the figures that the document or an earlier report has.
    """
    nearest = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not os.access(nearest, os.W_OK):
        raise HstlError(f"{nearest} cannot be written to. Give the report another place: hstl report FOLDER --out DIR.")
    if (out / "index.html").exists() and not (out / _MANIFEST).exists() and out.name != "report":
        raise HstlError(f"{out} has an index.html that is not an hstl report; choose another --out.")
    for folder in (out / "figures", out / "ioh"):
        if folder.is_symlink():
            folder.unlink()
    (out / "figures").mkdir(parents=True, exist_ok=True)
    for folder in (out, out / "figures"):
        clear_drafts(folder)
    earlier = _read_manifest(out)
    problems = contents.problem_sections()
    shown = _plots_shown(contents, problems, is_quick=is_quick)
    plots = {
        name: plot
        for name, plot in contents.plots.items()
        if all_figures or name in shown or f"figures/{name}.pdf" in earlier  # Some paper may include that file.
    }
    drawn = dict.fromkeys((f"figures/{name}.{suffix}" for name in plots for suffix in FORMATS), "")
    _write(out / _MANIFEST, json.dumps(dict.fromkeys(earlier, "") | drawn))  # No seal until its figure is whole.
    if len(problems) <= _MOST_PROBLEMS_IN_FULL:
        shown = set(plots)
    to_mend = checklist.checklist(contents, out)
    earlier_seals = {name: earlier.get(f"figures/{name}.pdf", "") for name in plots}
    with saving(plots, contents.look, out / "figures", earlier_seals) as seals:
        texts = _texts(contents) | {"checklist.md": checklist.as_file(to_mend)}
        for name, text in texts.items():
            _write(out / name, text)
        if contents.choices.xlsx:
            from .workbook import workbook

            replace_file(out / _WORKBOOK, workbook(dict(_tables_alone(contents))))
            texts[_WORKBOOK] = ""
    written = dict.fromkeys(texts, "") | drawn | {f"figures/{name}.pdf": seal for name, seal in seals.items()}
    for file in (*out.glob("*.*"), *out.glob("figures/*")):
        if (name := file.relative_to(out).as_posix()) in earlier and name not in written:
            remove_file(file)
    _write(out / _MANIFEST, json.dumps(written))
    if export_ioh or (out / "ioh").exists():
        for folder in out.glob("ioh/algorithm_*"):
            (shutil.rmtree if folder.is_dir() and not folder.is_symlink() else os.unlink)(folder)
        runs = contents.whole.runs
        ioh.export(
            contents.whole,
            Traces(contents.whole),
            runs[~runs["imported"] & ~runs["sampled"] & runs["evaluations"].notna()],
            out / "ioh",
        )
    _write(out / "index.html", _render(contents, problems, out, shown, to_mend))
    return out / "index.html"


def _write(file: Path, text: str) -> None:
    replace_file(file, text.encode(errors="replace"))


def _tables_alone(contents: Contents) -> Iterator[tuple[str, Table]]:
    """The main ones first."""
    for name in sorted(contents.tables, key=lambda name: name not in ("results", "friedman")):
        yield name, contents.tables[name].alone().in_natural_order()


def _texts(contents: Contents) -> dict[str, str]:
    texts = document.files(contents)
    for name, table in _tables_alone(contents):
        texts |= {f"{name}.csv": contents.tables[name].csv(), f"{name}.md": table.markdown()}
        texts[f"{name}.tex"] = latex_table(table, name, contents.look)
    names = dict(zip(contents.whole.problems["id"], contents.whole.problems.index, strict=True))
    for record in contents.whole.records:
        slug = contents.main.slug_of_problem(names.get(record.problem_id, record.problem_id))
        texts[f"record-{slug}.txt"] = record.text
    for source in contents.advisers:
        if source and (config := source.recommended_config()):
            texts["recommended.yaml"] = config
    return texts


def _plots_shown(contents: Contents, problems: Sections, *, is_quick: bool) -> set[str]:
    shown = {each.name for each in document.exhibits_in(contents) if not each.is_table}
    if not is_quick:
        shown.update(each.name for each in contents.exhibits if each.problem is None)
        for exhibits in problems.values():
            names = [each.name for each in exhibits if isinstance(each.content, Plot)]
            shown.update(names[: 1 if len(problems) > _MOST_PROBLEMS_IN_FULL else None])
    return shown & contents.plots.keys()


def _read_manifest(out: Path) -> dict[str, str]:
    """The earlier report's files, with the seals of its figures. Release 1.0 wrote only the names."""
    try:
        listed = read(out / _MANIFEST, as_json(dict[str, str] | list[str]))
        return listed if isinstance(listed, dict) else dict.fromkeys(listed, "")
    except (Damaged, OSError):
        return {}


def _render(contents: Contents, problems: Sections, out: Path, shown: set[str], to_mend: list[checklist.Item]) -> str:
    files = {name: out / "figures" / f"{name}.png" for name in shown}
    embed = sum(file.stat().st_size for file in files.values()) < _MOST_EMBEDDED_BYTES

    def image(name: str) -> str:
        return (
            f"data:image/png;base64,{base64.b64encode(read(files[name], BYTES)).decode()}"
            if embed
            else f"figures/{name}.png"
        )

    data, sections = contents.whole, contents.sections()
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8")).render(
        title=" + ".join(folder.path.resolve().name for folder in data.folders),
        contents=contents,
        image=image,
        shown=shown,
        set_up_section=SET_UP,
        set_up_exhibits=sections.pop(SET_UP),
        sections=sections,
        problems=problems,
        heat_map=heat_map(contents.main.comparison, problems),
        scale=[patch(gap) for gap in (0, 0.001, 0.01, 0.1, 1, 10, 100)],
        set_up=[prose.as_plain(prose.joined(each)) for each in (*set_up(contents), contents.said_once(methods))],
        checklist=to_mend,
        remarks=[each for each in contents.remarks if not is_to_mend(each)],
        first_sections={key: sections.pop(key) for key in list(sections) if key.anchor.startswith(MAIN.anchor)},
        figure_command=shlex.join(
            ["hstl", "report", *(["--all-figures"] if len(problems) > _MOST_PROBLEMS_IN_FULL else [])]
        ),
        most_rows=_MOST_ROWS,
        most_rows_a_problem=min(_MOST_ROWS, max(50, 50_000 // max(len(problems), 1))),
        hosts=", ".join(
            f"{host} ({count:,} runs)"
            for host, count in data.runs["host"].replace("", "imported").value_counts().items()
        ),
        versions=dict.fromkeys(", ".join(map(" ".join, each.versions.items())) for each in data.invocations),
        commands=dict.fromkeys(each.command for each in data.invocations),
        folders=[shlex.quote(folder.path.resolve().name) for folder in data.folders],
    )
