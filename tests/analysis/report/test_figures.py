"""Figures: each is drawn on Matplotlib's axes, fits its size, and has the author's look."""

import io
import itertools
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hstl.analysis.curve import Curve
from hstl.analysis.report import figures, study_figures
from hstl.analysis.report.drawing import draw
from hstl.analysis.report.exhibit import Exhibit
from hstl.analysis.report.look import Look
from hstl.analysis.report.style import Plot, pens
from made_up import contents, write_runs
from matplotlib.text import Text
from PIL import Image
from support import needs, sweep

import hstl
from hstl.algorithms import HS
from hstl.results.schema import Limit
from hstl.studies.methods.sobol import Sobol

X = np.arange(0.0, 2000, 50)
NAMES = ["hstl", "Żółć (a) $x^2$ \\", "_a name that is so long that a legend must wrap it, and then wrap it again"]
PENS = pens(NAMES)
LONG_TITLE = "knapPI_16_10000_1000_100 (reference: published, unproven)"


def curves(top=100.0, has_bands=False):
    found = {}
    for number, name in enumerate(NAMES, 1):
        y = np.where(150 * number < X, top * (1 - 0.5 ** (X // 300) / (1 + number)), np.nan)
        found[name] = Curve(X, y, 0.95 * y, np.minimum(1.05 * y, top)) if has_bands else Curve(X, y)
    return found


def plot(function, *arguments):
    return Plot("", function, [arguments])


PROFITS = dict(zip(NAMES, [np.array([10.0, 70, 75, 80, 82, 90]), np.full(4, 100.0), np.zeros(0)], strict=True))
INDICES = {"parameter": ["a", "b"], "significant": [True, False]}
INDICES |= {
    f"{order}_{what}": [0.5 + shift, 0.2 + shift]
    for order in ("first", "total")
    for what, shift in (("order", 0), ("low", -0.1), ("high", 0.1))
}
PLOTS = {
    "profit": plot(figures.progress, LONG_TITLE, curves(has_bands=True), PENS, 100.0, False, False),
    "gap by time": plot(figures.progress, "title", curves(), PENS, 100.0, True, True),
    "huge": plot(figures.progress, "title", curves(3e15), PENS, 3e15, False, False),
    "boxes": plot(figures.boxes, LONG_TITLE, PROFITS, PENS, NAMES, 100.0, False),
    "panels": Plot("", figures.small_progress, [(LONG_TITLE, curves(), PENS, 100.0, False)] * 4, True, 3),
    "box panels": Plot("", figures.small_boxes, [("p", PROFITS, PENS, 100.0, at == 0) for at in range(2)], True, 2),
    "series": plot(figures.series, "title", curves(), PENS, "a label that is too long for a single line", True),
    "ranks": plot(figures.critical_difference, dict(zip(NAMES, (1.2, 2.0, 2.8), strict=True)), PENS, [(0, 1), (1, 2)]),
    "bars": plot(study_figures.bar_chart, "title", Sobol.chart, pd.DataFrame(INDICES)),
}


def drawn_texts(figure):
    """Ticks beyond the limits have labels too, but those are never drawn."""
    drawn = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, _: drawn.append((text.get_text(), text.get_window_extent())))
        figure.savefig(io.BytesIO(), format="raw")
    return [(text, box) for text, box in drawn if text.strip() and box.width > 1]


@pytest.mark.parametrize("look", [Look(), Look(2.6, 7, {"font.size": 10, "font.family": ["STIXGeneral"]})])
@pytest.mark.parametrize("name", PLOTS)
def test_no_word_leaves_its_figure(name, look):
    figure = PLOTS[name].figure(look)
    texts, frame = drawn_texts(figure), figure.bbox.padded(1)
    assert len(texts) > 5 and figure.get_figwidth() == (look.page if PLOTS[name].is_wide else look.column)
    assert [text for text, box in texts if not (frame.contains(*box.min) and frame.contains(*box.max))] == []


@needs("pdffonts")
def test_a_pdf_has_its_words_as_text_and_is_the_same_each_time():
    png, pdf = draw(PLOTS["huge"].drawing(Look()))
    assert [png, pdf] == draw(PLOTS["huge"].drawing(Look()))
    fonts = subprocess.check_output(["pdffonts", "-"], input=pdf).decode().splitlines()[2:]
    assert fonts and all("TrueType" in font and font.split()[-5] == "yes" for font in fonts)
    text = subprocess.check_output(["pdftotext", "-", "-"], input=pdf).decode()
    assert NAMES[1] in text and "1e15" in text and "_a name" in text


@pytest.mark.parametrize("top", [100.0, 1e7, 1e15, 9e18])
@pytest.mark.parametrize("name", NAMES[::2])
def test_ticks_do_not_meet_however_long_their_numbers(top, name):
    profits = {name: top - np.array([0, 40, 90]) * max(1, top / 1e14)}
    texts = drawn_texts(plot(figures.boxes, "title", profits, PENS, [name], top, False).figure())
    ticks = [box for text, box in texts if text.replace(".", "").isdigit()]
    assert ticks and not any(first.overlaps(second) for first, second in itertools.combinations(ticks, 2))


def test_a_users_figure_follows_a_change_of_scale_and_a_new_line():
    [axes] = plot(figures.series, "title", curves(), PENS, "y", False).figure().axes
    axes.plot([0, 5000], [-50, 60])
    assert axes.get_xlim()[0] < 0 and axes.get_xlim()[1] > 5000 and axes.get_ylim()[0] < -50
    axes.set_xscale("log")
    assert 1 < axes.get_xlim()[0] < 200


@needs("pdftotext")
@pytest.mark.parametrize("scale", ["xscale", "yscale"])
def test_a_users_log_scale_has_numbers_at_its_ticks_and_names_stay_text(scale):
    figure = plot(figures.series, "$title$", curves(), PENS, "y", False).figure()
    figure.axes[0].set(**{scale: "log"})
    figure.savefig("figure.pdf", bbox_inches="tight")
    text = subprocess.check_output(["pdftotext", "figure.pdf", "-"], text=True)
    assert "$title$" in text and "10" in text and "mathdefault" not in text and "hstl" in text


def test_settings_that_differ_in_two_parameters_at_once_get_no_curves():
    settings = [HS(hms=3, par=0.1), HS(hms=5, par=0.2)]
    for more, has_curves in (([], False), ([HS(hms=3, par=0.2)], True)):
        sweep(algorithms=settings + more, problems=["f3"], seeds=2, budget=20, engine="numpy")
        assert any(name.startswith("response-") for name in hstl.analyze("out").figure_names) == has_curves


@pytest.mark.parametrize("values", [[5.0], [0.0, 0.0], [np.nan, np.nan], [-3.0, np.nan, 7.0], [1e-12, 1e18]])
@pytest.mark.parametrize("by_time", [False, True])
def test_awkward_curves_are_drawn(values, by_time):
    own = {"hstl": Curve(np.arange(len(values), dtype=float), *[np.array(values)] * 3)}
    plots = [plot(figures.progress, "背包 תרמיל", own, PENS, 0.0, by_time, as_gap) for as_gap in (False, True)]
    for each in (*plots, plot(figures.small_progress, "title", own, PENS, 0.0, by_time)):
        assert len(drawn_texts(each.figure())) > 3


def pixels(file):
    return np.asarray(Image.open(file))


@pytest.mark.slow
def test_a_sweep_draws_the_documents_figures_and_the_analysis_gives_the_same():
    grid = {"algorithms": ["hs", "nghs", "hstl"], "problems": ["f3", "f4"], "seeds": 2, "budget": 20}
    sweep(**grid, engine="numpy", report=True)
    drawn = {file.stem for file in Path("out/report/figures").glob("*.pdf")}
    assert drawn == {"progress", "boxplots", "critical-difference"}
    assert "<code>hstl report</code> draws" in Path("out/report/index.html").read_text()
    hstl.analyze("out").figure("progress").savefig("same.png")
    assert np.array_equal(pixels("same.png"), pixels("out/report/figures/progress.png"))
    script = (
        "import sys, hstl.analysis.commands as c, pathlib; c.after_a_sweep(pathlib.Path('out')); print(*sys.modules)"
    )
    imported = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "pandas" in imported and not imported & {"scipy.stats", "matplotlib.figure", "numba", "openpyxl"}


def test_two_exhibits_with_one_name_are_an_error(monkeypatch):
    write_runs("out", "a", [[1, 2]])
    twin = Exhibit("ECDF", PLOTS["bars"], None)
    monkeypatch.setattr("hstl.analysis.report.exhibits.records.exhibits", lambda _: [twin])
    with pytest.raises(hstl.HstlError, match="two figures of the report would be called 'ecdf'"):
        contents()


def test_at_equal_time_the_ecdf_is_against_time():
    write_runs("out", "a", [[100, 100, 1, 1]], Limit(None, 1.0))
    [axes] = hstl.analyze("out").figure("ecdf").axes
    x, y = axes.lines[0].get_xydata().T
    assert axes.get_xlabel() == "CPU seconds" and (x[0], x[-1]) == (0.5, 1) and y == pytest.approx(0.5)


def looks(**choices):
    lines = hstl.analyze("out", **choices).figure("ecdf").axes[0].lines
    return {line.get_label(): (line.get_color(), line.get_marker()) for line in lines}


def test_an_algorithm_keeps_its_colour_when_it_is_renamed_or_another_is_dropped():
    for name, params in (("a", "{}"), ("b", '{"n": 1}'), ("b", '{"n": 2}'), ("c", "{}"), ("hstl", "{}")):
        write_runs("out", name, [[1, 2]], params=params)
    before = looks()
    assert len(set(before.values())) == 5
    after = looks(drop=["a", "b (n=1)"], rename={"c": "a", "hstl": "Ours"}, order=["Ours"])
    assert after == {"b": before["b (n=2)"], "a": before["c"], "Ours": before["hstl"]}


def test_an_authors_colours_are_dealt_in_order():
    for name in ("hs", "hstl", "ga"):
        write_runs("out", name, [[1, 2]])
    Path("style").write_text("axes.prop_cycle: cycler(color=['ff0000', '00ff00', '0000ff'])")
    assert {name: colour for name, (colour, _) in looks(style="style", drop="hs").items()} == {
        "hstl": "#00ff00",
        "ga": "#0000ff",
    }


@pytest.mark.slow
@needs("pdffonts")
def test_the_width_the_font_and_a_style_are_remembered_but_a_strangers_style_is_not_used(cli, monkeypatch):
    write_runs("out", "a", [[1, 2]])
    monkeypatch.setattr("hstl.analysis.report.page._MOST_PROBLEMS_IN_FULL", 0)
    style = "axes.facecolor: red\r\naxes.prop_cycle: cycler(color=['00ff00'])\r\ntext.usetex: True\r\npdf.fonttype: 3"
    Path("out/mine.mplstyle").write_text(style, "utf-8-sig")

    def is_red(folder="out"):
        return (pixels(f"{folder}/report/figures/ecdf.png") == (255, 0, 0, 255)).all(axis=2).mean() > 0.2

    assert cli("report", "out", "--width", "10.16cm", "--font", "stixgeneral", "--style", "out/mine.mplstyle")[0] == 0
    shutil.rmtree("out/report")
    hstl.report("out")
    fonts = subprocess.check_output(["pdffonts", "out/report/figures/ecdf.pdf"], text=True)
    assert is_red() and pixels("out/report/figures/ecdf.png").shape[1] == 800
    assert "STIXGeneral" in fonts and "Type 3" not in fonts and looks(as_reported=True)["a"][0] == "#00ff00"

    monkeypatch.setenv("HSTL_CACHE_DIR", str(Path("the receiver's").absolute()))
    hstl.report("out")
    assert (
        not is_red()
        and f"--style {Path('out/mine.mplstyle').absolute()}" in Path("out/report/checklist.md").read_text()
    )
    hstl.report("out", style="out/mine.mplstyle")
    assert is_red()


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["--width", "8.8"], "needs a unit"),
        (["--width", "1cm"], "from 2in"),
        (["--font", "DejaVu Snas"], "Did you mean 'DejaVu Sans'"),
        (["--font-size", "nan"], "from 4 to 24"),
        (["--style", "absent"], "cannot be read"),
        (["--style", "key"], "Bad key axes.colour in file"),
        (["--style", "value"], "line 1"),
    ],
)
def test_a_bad_look_is_refused_and_not_remembered(cli, arguments, cause):
    write_runs("out", "a", [[1, 2]])
    Path("key").write_text("axes.colour: red"), Path("value").write_text("axes.facecolor: redd")
    status, _, errors = cli("report", "out", *arguments)
    assert status == 2 and cause in errors and not Path("out/report.yaml").exists()
