"""The report as it reaches the user: the page, the tables beside it, and the terminal's lines."""

import re
import warnings
from functools import cache
from pathlib import Path

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from tqdm import tqdm

from .._base import text
from .._base.files import staged
from .._base.note import start_option
from .._base.version import STAMP
from .._capital import COPULAS, EXACT, POISSON
from .._model import save_model
from . import advice, charts, findings, pairs, verdict, wording
from .horizons import about_matrix, as_table
from .options import Options
from .study import STEPS, Study
from .tables import as_csv, spare_inputs

PATIENCE = 2  # seconds
_SUBJECTS = {
    "data": "The data",
    "timing": "The timing of losses",
    "sizes": "The sizes of losses",
    "assumptions": "Your assumptions",
    "computing": "The computation",
}
_CHECKS = ["size_by_year", "variance_by_window", "correlation_by_window", "backtest"]
_TABLES = {
    "summary": lambda s: pd.DataFrame([_summary(s)]),
    "capital": lambda s: s.capital.reset_index(),
    "adjustments": lambda s: s.adjustments.assign(
        categories=s.adjustments["categories"].map("; ".join)
    ),
    "correlation_by_horizon": lambda s: s.correlation,
    "correlation_matrix": lambda s: as_table(s.matrix[1]),
    "correlation_matrix_about": lambda s: about_matrix(s.matrix[0], 1),
    "horizons": lambda s: s.horizons.reset_index(),
    "frequency": lambda s: s.fit.frequency.reset_index(),
    "shared_shocks": lambda s: s.fit.shared_shocks,
    "severity": lambda s: s.laws.reset_index(),
    "forecast": lambda s: s.forecast,
    "tail_starts": lambda s: s.starts,
    **{name: lambda s, name=name: s.checks[name] for name in _CHECKS},
    "findings": lambda s: pd.DataFrame(findings.findings(s)).drop(columns="reason"),
    "warnings": lambda s: s.warnings.assign(subject=s.warnings["subject"].map(_SUBJECTS)),
    "skipped": lambda s: s.losses.skipped,
}


def write(options: Options, out: Path) -> Study:
    """Make the study and put every file in ``out``, or leave that folder as it was."""
    spare_inputs(options.inputs, out, ["report.html", "model.json", *(f"{x}.csv" for x in _TABLES)])
    with staged(out) as draft:
        study = Study(options)
        _work_through(study)
        with warnings.catch_warnings(action="ignore"):  # the study has reported on its accuracy
            (draft / "report.html").write_text(page(study), "utf-8", "replace")
            for name, table in _TABLES.items():
                (draft / f"{name}.csv").write_bytes(as_csv(table(study)))
        save_model(study.fit.model, draft / "model.json")
    return study


def _work_through(study: Study) -> None:
    """Compute each part. A terminal is told which, once that has taken a few seconds."""
    form = "{desc} ({n} of {total} steps done, {elapsed})"
    steps = tqdm(
        total=len(STEPS),
        bar_format=form,
        delay=PATIENCE,
        disable=None,
        leave=False,
        mininterval=0,
        miniters=0,
    )
    with steps:
        for done, (name, said) in enumerate(STEPS.items()):
            steps.set_description_str(said, refresh=False)
            steps.update(done - steps.n)
            getattr(study, name)


def _title(study: Study) -> str:
    return f"{text.horizon(study.window).capitalize()} value at risk at {100 * study.level:.10g}%"


def _worst(study: Study) -> str:
    restated = study.options.inflation is not None
    return f"Worst {study.period}{', at today’s prices' if restated else ' on record'}"


def headline(study: Study) -> str:
    """The figure, the verdict and what to do next, as lines of plain text."""
    total = study.total
    money = study.money
    lines = [
        f"{_title(study)}: {money(total['var'])}",
        f"95% interval: {money.span(total['var_low'], total['var_high'], total['var'])}",
    ]
    if "cap" in study.without:
        lines.append(f"Without your cap: {money(study.without['cap'])}")
    if len(study.record):
        lines.append(f"{_worst(study)}: {money(study.record.max())}")
    lines += [verdict.overall(study)[1], *verdict.decisive_adjustments(study)]
    lines += verdict.next_steps(study)
    # A category's name must not carry a command to the terminal.
    return "\n".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in lines)


@cache
def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    filters = text.number, text.figure, text.listed, text.rough, text.percent, text.rounded
    templates.filters |= {x.__name__: x for x in (*filters, wording.change, wording.short)}
    templates.filters |= {"flags": _flags, "counted": text.count, "known": pd.notna}
    return templates.get_template("report.html.jinja")


def page(study: Study) -> str:
    return _template().render(
        {name: getattr(study, name) for name in dir(study) if not name.startswith("_")},
        study=study,
        stamp=STAMP,
        title=_title(study),
        worst=_worst(study),
        tables=[f"{x}.csv" for x in _TABLES],
        every_pair=pairs,
        verdict=verdict,
        findings=findings,
        charts=charts,
        start_option=start_option,
        advice=advice,
        scenario_file=_scenario_file(study),
        methods={"exact": EXACT, "poisson": POISSON, "daily": COPULAS[0], "yearly": COPULAS[-1]},
    )


def _flags(sentence: str) -> Markup:
    """Set the names of options as code, which is not broken at its hyphens, and link the tables."""
    coded = re.sub(r"--[a-z][a-z-]+", r"<code>\g<0></code>", str(escape(sentence)))
    return Markup(re.sub(rf"\b({'|'.join(_TABLES)})\.csv", r'<a href="\g<0>">\g<0></a>', coded))


def _scenario_file(study: Study) -> str:
    """A file that holds the scenario that would help most."""
    if not (trial := verdict.best(study)) or not (x := trial.scenario):
        return ""
    row = {"category": x.category, "loss": x.loss, "years": x.years, "factor": x.factor}
    table = pd.DataFrame([row]).dropna(axis=1)
    return table.to_csv(index=False, float_format="%.15g", lineterminator="\n")


def _summary(study: Study) -> dict[str, object]:
    """What the other tables leave unsaid, such as the unit, and how to repeat the run."""
    losses = study.losses
    status, sentence = verdict.overall(study)
    return {
        "file": losses.name,
        "unit": losses.unit,
        "scale": losses.scale,
        "net_of": losses.columns.get("recovery"),
        "level": study.level,
        "window": study.window,
        **study.total[["var", "var_low", "var_high", "es"]],
        **{f"var_without_{x}": study.without.get(x) for x in ("scenarios", "cap")},
        "worst_on_record": study.record.max(),
        "status": status,
        "verdict": sentence,
        "next": " ".join(verdict.next_steps(study)),
        "made_by": STAMP,
        "expected_loss": study.total["expected_loss"],
        "threshold": study.fit.threshold,
        "start": f"{study.fit.start:%Y-%m-%d}",
        "end": f"{study.fit.end:%Y-%m-%d}",
        "options": study.options.as_typed(losses.name),
        "seed": study.options.seed,
        "sha256": study.options.sha256(),
    }
