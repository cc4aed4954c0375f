"""What goes into a paper: the matrix, LaTeX that fits, figures for print, and a notebook's view."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hstl.analysis.report import page
from support import needs, sweep, write_algorithm

import hstl

AWKWARD = 'Żółć 背包 $x^{$ 50% \\input{a}_#&~ --"' + "W" * 90


def few_runs(**settings):
    return sweep(**{"algorithms": ["hs", "random"], "problems": ["kp3"], "seeds": 8, "budget": 400} | settings)


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """Twelve long-named variants on 20 problems, with large numbers, 40 constraints and an awkward name."""
    out = tmp_path_factory.mktemp("wide")
    problems = [{"generator": "uncorrelated", "items": [20, 30], "max_weight": 10**10, "seed": list(range(9))}]
    problems += [
        {"generator": "chu_beasley", "items": 12, "constraints": 40},
        hstl.load("kp1").relabelled(name=AWKWARD),
    ]
    grid = ["algorithm.hs.hms=2,3,4,5,6", "algorithm.hs.repair=none,greedy", "reference.time_limit=0.2"]
    sweep(*grid, algorithms=["hs", "hstl", "random"], problems=problems, seeds=2, budget=60, out=out)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "_MOST_PROBLEMS_IN_FULL", 10)
        hstl.report(out)
    return out / "report"


def compile_latex(source, columns, folder):
    command = ["pdflatex", "-halt-on-error", f"-output-directory={Path.cwd()}", "-jobname=paper"]
    command.append(rf"\PassOptionsToClass{{{columns}}}{{article}}\input{{{source}}}")
    log = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, cwd=folder).stdout.decode("latin-1")
    assert "Output written" in log, log[-2000:]
    return re.findall(r"Overfull.*|Float too large.*|Missing character.*", log)


@needs("pdflatex")
@pytest.mark.slow
@pytest.mark.parametrize("columns", ["onecolumn", "twocolumn"])
def test_the_document_and_every_table_fit_the_page(wide, columns):
    assert compile_latex("document", columns, wide) == []
    assert not re.search(rb"/Subtype ?/Type3", Path("paper.pdf").read_bytes())
    tables = [file for file in wide.glob("*.tex") if file.stem not in ("document", "sections")]
    assert all(rf"\label{{tab:{file.stem}}}" in file.read_text() and r"\caption" in file.read_text() for file in tables)
    opening = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    Path("all.tex").write_text(opening + "".join(f"\\input{{{file}}}\n" for file in tables) + r"\end{document}")
    assert compile_latex("all", columns, Path.cwd()) == []
    Path("bad.tex").write_text(opening + r"\hbox to 10pt{much too wide}\end{document}")
    assert compile_latex("bad", columns, Path.cwd())


@pytest.mark.slow
def test_many_problems_are_grouped_and_draw_one_figure_each(wide):
    groups = hstl.analyze(wide.parent).tables["matrix-groups"]["group"].tolist()
    assert [bool(re.fullmatch(r"uncorrelated-[23]0.* \(9\)", group)) for group in groups[:3]] == [True, True, False]
    assert len(list(wide.glob("figures/*uncorrelated*.pdf"))) == 18


@pytest.mark.slow
def test_the_matrix_has_signs_totals_and_ranks():
    few_runs(problems=["kp10-like", "kp3"], algorithms=["random", "hs", "greedy"])
    analysis = hstl.analyze("out", against="hs")
    matrix = analysis.tables["matrix"].set_index("problem")
    profits = analysis.runs.query("problem == 'kp3' and algorithm == 'hs'")["profit"]
    assert list(matrix.index) == ["kp3", "kp10-like", "total +/=/-", "mean rank"] and matrix.columns[0] == "hs"
    assert matrix["hs"]["kp3"] == f"{profits.mean():.1f} ± {profits.std():.1f}"
    assert matrix["greedy"]["kp3"].endswith(" +") and hstl.analyze("out").tables["matrix"]["hs"][0].endswith(" -")
    assert list(matrix["greedy"])[2:] == ["2/0/0", "1.00"]
    assert hstl.analyze("out").tables["matrix"].columns[1] == "greedy"
    with pytest.raises(hstl.HstlError, match="unknown algorithm 'sh'"):
        hstl.analyze("out", against="sh")


@pytest.mark.slow
def test_the_users_algorithm_is_the_subject_and_hstls_sections_then_go():
    few_runs(algorithms=["hstl", "mine"], config_dir=write_algorithm("mine", "evaluate(guess)"))
    assert hstl.analyze("out").tables["matrix"].columns[1] == "mine"
    assert "How HSTL works" not in hstl.report("out").read_text()
    assert "How HSTL works" in hstl.report("out", against="hstl").read_text()
    text = Path("out/report/document.tex").read_text()
    assert all(
        fact in text for fact in ("We ran each 8 times", "400 evaluations", "rank-sum", f"NumPy {np.__version__}")
    )


def test_figures_need_no_colour_and_have_one_size_of_type():
    few_runs(algorithms=["hs", "hstl", "greedy", "random"])
    analysis = hstl.analyze("out")
    assert next(name for name in analysis.figure_names if name.endswith("kp3")) == "gap-convergence-kp3"
    looks = []
    for name in ("gap-convergence-kp3", "seconds-kp3", "ecdf"):
        figure = analysis.figure(name)
        figure.savefig("figure.pdf")
        [axes], texts = (
            figure.axes,
            [each for each in figure.findobj() if hasattr(each, "get_fontsize") and each.get_text()],
        )
        looks.append({line.get_label().split()[0]: (line.get_marker(), line.get_color()) for line in axes.lines[:4]})
        assert {text.get_fontsize() for text in texts} == {8} and b"/Type3" not in Path("figure.pdf").read_bytes()
        assert axes.get_legend().get_window_extent().height < figure.bbox.height / 4
    assert looks[0] == looks[1] == looks[2] and len({marker for marker, _ in looks[0].values()}) == 4
    axes = analysis.figure("gap-convergence-kp3").axes[0]
    gaps = np.sort(analysis.runs.query("algorithm == 'hs'")["gap"])
    assert axes.get_yticks()[0] == 0 and axes.lines[0].get_ydata()[-1] == pytest.approx(gaps[4])


@pytest.mark.slow
def test_a_second_report_draws_only_what_changed():
    def stamps():
        hstl.report("out")
        return {file.stem: file.stat().st_mtime_ns for file in Path("out/report/figures").glob("*.pdf")}

    few_runs()
    before = stamps()
    few_runs(problems=["kp1"])
    Path("out/report/figures/boxplot-kp3.png").unlink()
    after = stamps()
    assert {name for name in before if before[name] != after[name]} == {"ecdf", "progress", "boxplots", "boxplot-kp3"}


@pytest.mark.slow
def test_our_objects_show_themselves_in_a_real_kernel():
    from jupyter_client.manager import KernelManager

    few_runs(problems=[hstl.load("kp3").relabelled(name="<b>")])
    manager = KernelManager(transport="ipc", ip="kernel")
    manager.start_kernel()
    client = manager.client()

    def shown(code):
        messages = []
        client.execute_interactive(code, output_hook=messages.append, timeout=100)
        [result] = [each["content"]["data"] for each in messages if each["msg_type"] == "execute_result"]
        return result

    try:
        client.start_channels()
        client.wait_for_ready(timeout=60)
        assert "<td>&lt;b&gt;</td>" in shown("import hstl; analysis = hstl.analyze('out'); analysis")["text/html"]
        assert shown("analysis.figure('ecdf')")["image/png"].startswith("iVBOR")
        assert "<td>878</td>" in shown("hstl.load('kp3')")["text/html"]
        assert "Profit 1024, proven optimal" in shown("hstl.solve(hstl.load('kp3'))")["text/html"]
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
