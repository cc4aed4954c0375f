"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hstl.runners.planning.config import PACKAGED
from hstl.runners.planning.yaml_files import read_yaml
from support import ISOLATED, ROOT, can_isolate, needs, sweep

import hstl

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def write_files(texts):
    """Each block's first line names its file."""
    for text in texts:
        file = Path(re.match(r"# (\S+\.(yaml|py))", text)[1])
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)


@pytest.mark.slow
@needs("pdflatex")
@can_isolate
def test_the_tutorial_ends_in_a_pdf():
    write_files(blocks(TUTORIAL, "python") + blocks(TUTORIAL, "yaml"))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    script = [*ISOLATED, "bash", "-ec", "".join(blocks(TUTORIAL, "sh"))]
    finished = subprocess.run(script, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr
    assert Path("results/final/report/document.pdf").read_bytes().startswith(b"%PDF")
    assert "Overfull" not in finished.stdout

    tuned, final = hstl.analyze("results/tuned"), hstl.analyze("results/final").runs
    assert tuned.tables["tuning"]["tuning_runs"].tolist() == [600] * 3
    assert set(final["params"]) <= set(tuned.runs["params"])
    assert len(final) == 3 * 9 * 30 and "of which 6 came out exactly" in finished.stdout
    assert final[["budget", "repair", "start"]].drop_duplicates().values.tolist() == [[10000, "priced", "coins"]]
    assert "not equal" not in Path("results/final/report/document.tex").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if page != TUTORIAL], ids=lambda page: page.stem)
def test_examples_run(page, cli):
    """Sweeps on the command line are dry runs."""
    shutil.copytree(ROOT / "examples", "examples")
    write_files(blocks(page, "yaml"))
    if re.search(r"(status|report|verify) results/|read_parquet|analyze\(", page.read_text()):
        for name in ("quick", "paper"):
            sweep(algorithms=["hs", "hstl"], problems=["kp1"], budget=50, seeds=3, out=f"results/{name}")

    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program == "hstl":
            status, _, errors = cli(*arguments, *["dry_run=true"] * (arguments[0] in ("run", "submit")))
            assert status == 0, (line, errors)
    exec("".join(blocks(page, "python")), {"__name__": "__main__"})
    if page.name == "README.md":
        assert "".join(Path("mine/report/matrix.md").read_text().splitlines(True)[:5]) in page.read_text()


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings], (path, anchor)


def test_every_key_and_public_name_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    config = read_yaml(PACKAGED / "base.yaml")
    keys = [f"{key}.{child}" for key, value in config.items() if isinstance(value, dict) for child in value]
    keys += [key for key, value in config.items() if not isinstance(value, dict) and key != "defaults"]
    assert [name for name in (*keys, *hstl.__all__) if not re.search(rf"`(hstl\.)?{name}\b", manual)] == []


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []
