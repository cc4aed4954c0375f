"""What a report holds: sections of sentences, tables and figures, each under a name."""

import itertools
import re
from dataclasses import dataclass, field, replace

import pandas as pd

from hstl.display import plural

from ..curve import Curve
from ..data.loading import Data
from ..statistics import comparison_tables, paper, published, summary
from ..statistics.anytime import CurveStyle, Traces
from ..statistics.comparison import Comparison
from ..statistics.factors import Factors
from ..statistics.matrix import Matrix
from ..statistics.versus import Versus
from ..studies.responses import Sample, grid_samples
from ..studies.sensitivity import Study
from ..studies.tuning import Tuning
from ..tables import Table, cell_text, natural_key
from . import figures, narrative, study_figures
from .problem_plots import MOST_CURVES, ProblemPlots, only_best, timing_label
from .style import Plot, pens

_MOST_HEAT_MAPS = 6
_HSTL_CODE = r"HSTL(Section3|NoTP)?/\d{1,4}"


@dataclass
class Section:
    """`tables` and `plots` are keyed by file name. A problem's section shows its rows of shared tables."""

    anchor: str
    title: str
    sentences: list[str] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    plots: dict[str, Plot] = field(default_factory=dict)
    folded: set[str] = field(default_factory=set)
    is_shown: bool = True


class Contents:
    def __init__(self, data: Data, style: CurveStyle, test: str, against: str | None, alpha: float) -> None:
        self.data = data
        self.comparison, self.study = Comparison(data, test, alpha, against), Study.latest(data, test)
        self.tuning = Tuning.latest(data)
        self.traces, self._factors = Traces(data), Factors(data, self.comparison)
        self._versus = Versus(self.comparison) if self.comparison.variants else None
        self.is_timed = bool(self.comparison.runs["time_limit"].notna().any())
        self._pens = pens(self.comparison.variants)
        self._slugs: dict[str, str] = {}
        self.tables: dict[str, Table] = {"summary": self._add_caveats(summary.summary_table(data))}
        self._drawer = ProblemPlots(data, self.traces, style, self._pens)
        self.opening = list(data.records)
        if is_a_race := not data.variants["in_study"].all():
            self.opening += narrative.about_the_subject(self._versus) if self._versus else []
            self.opening += data.fairness.caveats + self._factors.sentences
        self.opening += narrative.what_ran(data) + (self.study.findings() if self.study else [])
        self.opening += self.tuning.findings() if self.tuning else []
        if is_a_race:
            self.opening += narrative.what_won(self.comparison) + narrative.greedy_alone(data)

        made = [
            self._overview(),
            self._choices(),
            self._tuning(),
            self._sensitivity(),
            self._paper(),
            method := self._method(),
        ]
        self.sections = [section for section in made if section.tables or section.plots]
        method.is_shown = self._is_about_hstl()
        self.problems = self._problem_sections()
        self.setup = Section("setup", "What ran", tables={"parameters": summary.parameter_table(data)})
        for section in (*self.sections, self.setup):
            self.tables |= section.tables
        self.plots = {
            name: plot for section in (*self.sections, *self.problems) for name, plot in section.plots.items()
        }

    def _add_caveats(self, table: Table) -> Table:
        """A table travels without the page, so it must say what the page says about it."""
        table.note = " ".join([table.note, *self.data.fairness.caveats, *narrative.about_references(self.data)])
        return table

    def _is_about_hstl(self) -> bool:
        """It is what the others are set against, or the field is that of its paper."""
        variants = self.data.variants.loc[self.comparison.variants]
        if self._versus is None:
            return False
        if re.fullmatch(_HSTL_CODE, variants["version"][self._versus.subject]):
            return True
        return self.comparison.subject_is_anyones and set(variants["algorithm"]) == set(published.ALGORITHMS)

    def _matrices(self) -> dict[str, Table]:
        if self._versus is None:
            return {}
        matrix = Matrix(self._versus)
        tables = {"matrix-groups": matrix.by_group(self.data), "matrix": matrix.by_problem(self.compared_summary())}
        tables["versus"] = self._versus.table() if len(self._versus.across) else None
        return {name: self._add_caveats(table) for name, table in tables.items() if table}

    def _slug(self, name: str) -> str:
        """A file name for the user's text: safe, short, and distinct also where case does not count."""
        if name not in self._slugs:
            slug = re.sub(r"[^a-z0-9_.]+", "-", name.lower()).strip("-.")[:80] or "x"
            self._slugs[name] = f"{slug}--{len(self._slugs)}" if slug in self._slugs.values() else slug
        return self._slugs[name]

    def _overview(self) -> Section:
        data, comparison, section = self.data, self.comparison, Section("overview", "Across problems")
        ranking = comparison.ranking
        if ranking and len(comparison.variants) > 1:
            section.tables["ranks"] = comparison_tables.rank_table(comparison)
            section.tables["wins"] = comparison_tables.tally_table(comparison)
            section.tables["across"] = comparison_tables.across_table(comparison)
            for table in section.tables.values():
                self._add_caveats(table)
            if not ranking.reason:
                ranks = dict(zip(comparison.by_rank, section.tables["ranks"].frame["mean_rank"], strict=True))
                caption = (
                    "Mean ranks. Variants joined by a black bar do not differ significantly across problems, by "
                    f"{comparison_tables.across_method(comparison)}, with {comparison_tables.correction(comparison)}."
                )
                arguments = ranks, self._pens, comparison.alike_groups()
                is_wide = len(ranks) > figures.MOST_WRAPPED_ROWS
                section.plots["critical-difference"] = Plot(caption, figures.critical_difference, arguments, is_wide)
        runs = comparison.runs[comparison.runs["problem"].isin(comparison.common.index) & ~comparison.runs["imported"]]
        if ranking and len(runs):
            traced = [name for name in comparison.by_rank if not data.variants["imported"][name]]
            shown = traced[:MOST_CURVES]
            caption = "ECDF over runs, problems and 20 targets, from a gap of 31.6% down to the reference."
            caption = " ".join([caption, *narrative.about_references(data)[:1]]) + only_best(traced)
            curves = dict(self.traces.ecdfs(runs, shown))
            section.plots["ecdf"] = Plot(caption, figures.ecdf, ("Targets reached", curves, self._pens))
            section.plots |= self._scaling(runs, shown)
            subject = [name for name in traced if self._versus and name == self._versus.subject]
            section.plots |= self._drawer.panel(runs, list(dict.fromkeys(subject + traced)), by_time=self.is_timed)
        section.tables = self._matrices() | section.tables
        section.tables["problems"] = summary.problem_table(data)
        if len(data.quoted):
            section.tables["quoted"] = summary.quoted_table(data)
        if len(data.missing):
            section.tables["unfinished"] = summary.unfinished_table(data)
        if data.failures:
            section.tables["failures"] = summary.failure_table(data)
        section.folded = {name for name, table in section.tables.items() if len(table.frame) > 15} - {
            "ranks",
            "versus",
            "matrix-groups",
        }
        return section

    def _scaling(self, runs: pd.DataFrame, shown: list[str]) -> dict[str, Plot]:
        items = runs["problem"].map(self.data.problems["items"]).astype(float)
        if items.nunique() < 3 or items.max() < 30 * items.min():
            return {}
        costs = (1e6 * runs["seconds"] / runs["evaluations"]).groupby([runs["variant"], items]).mean()
        labels = {name: timing_label(name, self.data) for name in shown}
        curves = {labels[name]: Curve(costs[name].index.to_numpy(), costs[name].to_numpy()) for name in shown}
        arguments = "Time against size", curves, {labels[name]: self._pens[name] for name in shown}
        return {
            "scaling": Plot("Mean search time an evaluation, on the hosts that ran them.", figures.scaling, arguments)
        }

    def _choices(self) -> Section:
        section = Section("factors", "Which choice matters")
        if table := self._factors.table():
            section.tables["factors"] = self._add_caveats(table)
        for name, surfaces in self._factors.surfaces.items():
            caption = "The mean gap across the problems and any other axes; lighter is better."
            arguments = name, dict(itertools.islice(surfaces.items(), _MOST_HEAT_MAPS)), "mean gap (%)"
            section.plots[f"factors-{self._slug(name)}"] = Plot(caption, study_figures.heat_maps, arguments, True)
        return section

    def _tuning(self) -> Section:
        section, tuning = Section("tuning", "Tuning"), self.tuning
        if tuning is None or tuning.table is None:
            return section
        section.sentences.append("The settings that this advises are in recommended.yaml, beside this page.")
        section.tables = {"tuning": self._add_caveats(tuning.table), "tuning-ranges": tuning.range_table()}
        section.folded = {"tuning-ranges"}
        # A race looks like its winner, which is the last of its algorithm's variants.
        winners = {self.data.variants["algorithm"][name]: pen for name, pen in self._pens.items()}
        curves = dict(itertools.islice(tuning.curves().items(), MOST_CURVES))
        caption = (
            "The mean gap of the setting in the lead, over its runs in tuning. It was chosen on those runs, so this "
            "flatters it; the table of gains has the test."
        )
        section.plots["tuning"] = Plot(caption, figures.tuning, ("Progress of tuning", curves, pens(curves) | winners))
        return section

    def _sensitivity(self) -> Section:
        section, study = Section("sensitivity", "Parameter sensitivity"), self.study
        if study is None:
            return section
        section.tables["sensitivity"] = self._add_caveats(study.table)
        if study.confirmation:
            section.tables["confirmation"] = self._add_caveats(study.confirmation)
        if study.recommended is not None:
            section.sentences.append(
                "The setting that this advises is in recommended.yaml, beside this page, ready to run."
            )
        for problem in (name for name in reversed(study.responses) if not study.is_flat(name)):
            rows, title = study.ranked(problem), f"{study.algorithm}: {problem}"
            chart = {"sobol": study_figures.sobol_chart, "morris": study_figures.morris_chart}.get(study.method)
            if chart and problem not in study.samples_needed:
                caption = "Lines are 95% intervals."
                section.plots[f"{study.method}-{self._slug(problem)}"] = Plot(caption, chart, (title, rows))
            section.plots |= self._response_plots(
                title, self._slug(problem), study.sample(problem), list(rows["parameter"])
            )
        return section

    @staticmethod
    def _response_plots(title: str, slug: str, sample: Sample, names: list[str]) -> dict[str, Plot]:
        others = "held at their defaults" if sample.centre else "averaged over"
        caption = (
            "Mean gap against each parameter, with 95% intervals; lower is better. "
            f"Other varied parameters are {others}."
        )
        arguments = title, {name: sample.curve(name) for name in names}, sample.logs, sample.unit
        plots = {f"response-{slug}": Plot(caption, study_figures.response_curves, arguments, is_wide=True)}
        if len(names) > 1 and not sample.centre:
            pairs = list(itertools.combinations(names[:4], 2))[:_MOST_HEAT_MAPS]
            surfaces = {pair: sample.surface(*pair) for pair in pairs}
            caption = "Mean gap for pairs of parameters" + (", among the leading four." if len(names) > 4 else ".")
            plots[f"heatmap-{slug}"] = Plot(
                caption, study_figures.heat_maps, (title, surfaces, sample.unit), is_wide=True
            )
        return plots

    def _paper(self) -> Section:
        check = paper.PaperCheck(self.data, self.tables["summary"], self.comparison)
        tables = {"paper-rows": check.row_table(), "paper-rankings": check.ranking_table()}
        tables = {name: self._add_caveats(table) for name, table in tables.items() if len(table.frame)}
        return Section("paper", "Beside the paper", check.verdicts(), tables)

    def _method(self) -> Section:
        section = Section("method", "How HSTL works", folded={"success-rates"})
        variants = self.data.variants.loc[self.comparison.variants]
        is_hstl = variants["version"].str.fullmatch(_HSTL_CODE).astype(bool)
        for name, settings in list(variants.loc[is_hstl, "settings"].items())[:3]:
            items = self.data.problems["items"].max()
            curves = paper.schedules(settings, items)
            caption = (
                f"The schedules as they ran (the paper's Figure 3). TP and mutation are drawn for {items:,} items."
            )
            arguments = f"Schedules of {name}", curves, pens(curves)
            section.plots[f"schedules-{self._slug(str(name))}"] = Plot(caption, figures.schedules, arguments)
        if section.plots:
            section.tables["success-rates"] = paper.success_rate_table()
        return section

    def _problem_sections(self) -> list[Section]:
        comparison = self.comparison
        if not comparison.problems:
            return []
        self.tables["targets"] = self._add_caveats(self.traces.target_table(comparison.runs))
        if len(comparison.pairs):
            self.tables["pairwise"] = self._add_caveats(comparison_tables.pair_table(comparison))
        shared = {"summary": self.compared_summary()} | {
            name: self.tables[name] for name in ("targets", "pairwise") if name in self.tables
        }
        split = {name: table.by_problem() for name, table in shared.items()}
        has_grids = self.data.variants["algorithm"].duplicated().any()
        everything, sections = dict(list(self.data.runs[~self.data.runs["sampled"]].groupby("problem"))), []
        for problem in comparison.problems:
            facts = self.data.problems.loc[problem].to_dict()
            reference, bound = (cell_text(facts[key], ".15g") for key in ("reference", "bound"))
            sort = plural(facts["constraints"], "constraint") if facts["is_plain"] else f"of the kind {facts['kind']}"
            sentence = (
                f"{plural(facts['items'], 'item')}, {sort}. "
                f"Reference: {reference} ({facts['reference_kind']})"
                + (f"; the optimum is at most {bound}." if facts["bound"] not in (None, facts["reference"]) else ".")
            )
            tables = {name: parts[problem] for name, parts in split.items() if problem in parts}
            slug, runs = self._slug(problem), everything[problem]
            plots = self._drawer.of(problem, slug, runs) | self._drawer.of_series(problem, self._slug, runs)
            for name, sample in grid_samples(self.data, runs) if has_grids else ():
                names = list(sample.settings.columns)
                plots |= self._response_plots(f"{name}: {problem}", f"{self._slug(name)}-on-{slug}", sample, names)
            sections.append(
                Section(f"problem-{self._slug(problem)}", problem, [sentence], tables, plots, {"targets", "pairwise"})
            )
        return sorted(sections, key=lambda section: natural_key(section.title))

    def compared_summary(self) -> Table:
        """The summary without the settings that a study sampled."""
        whole = self.tables["summary"]
        rows = whole.frame["algorithm"].isin(self.data.variants.index[~self.data.variants["sampled"]])
        bold = summary.best_cells(whole.frame[rows])
        return replace(whole, frame=whole.frame[rows], bold=bold)
