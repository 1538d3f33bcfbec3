"""The report's page."""

from base64 import b64encode
from itertools import chain
from typing import Any

import jinja2
import pandas as pd

from nasion.errors import grouped
from nasion.evaluation.results import Run
from nasion.paradigms import PARADIGMS
from nasion.report.charts import figure_sections
from nasion.report.procedure import how_means_were_tested, methods_paragraph
from nasion.report.selections import selection_tables, with_selections
from nasion.report.verdict import WORRIES, share_decided, verdict
from nasion.study.windows import REASONS
from nasion.version import __version__

Table = list[dict[str, str]]
_EXTRA_COLUMNS = {
    "erp": {"tpr": "TPR", "fpr": "FPR", "f1": "F1", "average_precision": "average precision"},
    "ssvep": {"kappa": "kappa", "itr": "bits/min"},
}


def render(run: Run, facts: dict[str, dict[str, Any]]) -> tuple[str, dict[str, str]]:
    """The page, and its figures as SVG by name. ``facts`` are run.json's ``methods``."""
    paradigm, summary = PARADIGMS[run.design.paradigm], run.summary
    methods, metric = summary["method"].tolist(), paradigm.score_title
    sections = figure_sections(run)
    svgs = {figure.name: figure.svg() for figure in chain(*sections.values())}
    tone, answer, answers = with_selections(run, *verdict(run, metric))
    warnings = grouped(run.notices)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("nasion.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    page = environment.get_template("report.html.j2").render(
        run=run,
        title=paradigm.title,
        version=__version__,
        tone=tone,
        answer=answer,
        answers=answers,
        worries={code: warnings[code] for code in WORRIES if code in warnings},
        remarks={code: lines for code, lines in warnings.items() if code not in WORRIES},
        images={name: b64encode(svg.encode()).decode() for name, svg in svgs.items()},
        scores=sections.pop("scores"),
        results=sections.pop("results"),
        explained=sections,
        selection_tables=selection_tables(run),
        method_table=_method_table(run, summary, facts, metric),
        pair_table=_pair_table(run.pairs[run.pairs["first"] == methods[0]]),
        other_pair_table=_pair_table(run.pairs[run.pairs["first"] != methods[0]]),
        subject_table=_subject_table(run, methods),
        class_table=_class_table(run, methods[0]),
        anova_table=[] if run.anova is None else _anova_table(run.anova),
        dropped_table=_dropped_table(run),
        best=methods[0],
        paragraph=methods_paragraph(run),
        tested=how_means_were_tested(run),
    )
    return page, svgs


def _number(value: float, digits: int = 3) -> str:
    return "–" if pd.isna(value) else f"{value:.{digits}f}"


def _p_text(p_value: float) -> str:
    return "< 0.001" if p_value < 0.001 else _number(p_value)


def _interval(row: Any) -> str:
    return "–" if pd.isna(row.ci_low) else f"{row.ci_low:z.3f} to {row.ci_high:z.3f}"


def _method_table(run: Run, summary: pd.DataFrame, facts: dict[str, dict[str, Any]], metric: str) -> Table:
    rows, n_subjects = [], run.table["subject"].nunique()
    for row in summary.itertuples():
        own = run.scores[run.scores["method"] == row.method]
        cells = {"method": row.method, f"{metric} (leaky)" if run.split == "shuffled" else metric: _number(row.score)}
        cells |= {"leak-free": _number(own["leak_free_score"].mean())} if "leak_free_score" in own else {}
        cells |= {"95% interval": _interval(row), "p against chance": _p_text(row.p_value)}
        cells |= {"subjects": str(row.n_subjects)} if n_subjects > 1 else {}
        cells |= {"decided": f"{share_decided(run, row.method):.0%}"} if run.scores["decided"].min() < 1 else {}
        extras = _EXTRA_COLUMNS.get(run.design.paradigm, {"kappa": "kappa", "f1": "F1"})
        cells |= {title: _number(own[column].mean(), 1 if column == "itr" else 2) for column, title in extras.items()}
        cells |= {"under 70%": f"{(own['score'] < 0.7).mean():.0%}"} if run.design.paradigm == "attention" else {}
        count = facts[row.method]["n_parameters"]
        cells["parameters"] = f"{count:,}" if count else "–"
        cells["seconds per fit"] = f"{facts[row.method]['fit_seconds']:.2f}"
        rows.append(cells)
    return rows


def _pair_table(pairs: pd.DataFrame) -> Table:
    return [
        {
            "methods": f"{row.first} − {row.second}",
            "difference": f"{row.difference:+.3f}",
            "95% interval": _interval(row),
            "p": _p_text(row.p_value),
            "subjects": str(row.n_subjects),
        }
        for row in pairs.itertuples()
    ]


def _subject_table(run: Run, methods: list[str]) -> Table:
    rows = []
    for subject, own in run.scores.groupby("subject", sort=False):
        by_method = own.set_index("method").reindex(methods)
        best = next(by_method.itertuples())
        cells = {
            "subject": str(subject),
            "trials": f"{own['n_trials'].iloc[0]:,}",
            "windows": f"{own['n_windows'].iloc[0]:,}",
        }
        cells |= {f"{methods[0]} ": _number(best.score), "95% interval": _interval(best), "p": _p_text(best.p_value)}
        rows.append(cells | {f"{method} ": _number(by_method.loc[method, "score"]) for method in methods[1:]})
    return rows


def _class_table(run: Run, method: str) -> Table:
    own, counts = run.scores[run.scores["method"] == method], run.table["label"].value_counts()
    return [
        {"class": name, "windows": f"{counts.get(label, 0):,}"}
        | {key: _number(own[f"{key}_{name}"].mean(), 2) for key in ("precision", "recall")}
        for label, name in enumerate(run.design.classes)
    ]


def _anova_table(anova: pd.DataFrame) -> Table:
    return [
        {"subject": str(subject), "n": str(own["n"].iloc[0])}
        | {row.band: f"F {_number(row.F, 1)}, p {_p_text(row.p_value)}" for row in own.itertuples()}
        for subject, own in anova.groupby("subject", sort=False)
    ]


def _dropped_table(run: Run) -> Table:
    return [
        {
            "file": part.summary.name,
            "why": f"they {REASONS[reason]}",
            "dropped": f"{count:,}",
            "kept": f"{len(part.summary.windows.starts):,}",
        }
        for part in run.prepared
        for reason, count in part.summary.windows.dropped.items()
    ]
