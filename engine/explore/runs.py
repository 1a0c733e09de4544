"""Each run's constants and readings, with their mean and spread."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from engine.data.inputs import recorded_inputs
from engine.data.noise_model import estimate_noise
from engine.explore.material import MAX_RUNS
from engine.explore.tables import Row, quantity_label
from engine.inference.likelihood import Breakdown
from engine.inference.nodes import build_nodes
from engine.inference.shooting import Solution, fit_solution
from engine.inference.starting import fitted_law
from engine.inference.template import Template
from engine.inference.widening import few_samples_factor, widening
from engine.methods.result import Result
from engine.quantities.findings import Findings
from engine.quantities.quantity import Quantity

_NODES = 2000  # of one run: its fit then takes a tenth of a second


def run_findings(model: Result, run: int) -> Findings | None:
    """With the run's own values of the constants that differ by run. If there are none, the law is
    fitted to this run alone. None if that fails."""
    findings, data, played = model.of_run(run).findings, model.data, model.replay
    assert findings is not None and data is not None and played is not None
    if record := recorded_inputs(data, run):
        findings = replace(findings, inputs=dict(zip(record.names, record.values, strict=True)))
    if model.run_constants:
        return findings
    template, alone = findings.template, data.select([(run, slice(None))])
    starts = findings.typed.model.starts if findings.typed else ()
    law = replace(template.model(model.names), starts=starts)
    nodes = build_nodes(alone, estimate_noise(alone), np.inf if starts else _NODES)
    path = np.hstack([played.x[run], played.hidden[run]])
    states = np.column_stack([np.interp(nodes.t, played.t[run], series) for series in path.T])
    states[:, : data.dimension] = nodes.measured
    names = [constant.name for constant in law.constants]
    values = template.values[[template.names.index(name) for name in names]]
    with suppress(Breakdown):
        own = fitted_law(nodes, law, *fit_solution(nodes, Solution(law, values, states), None, 2))
        covariance = own.covariance * own.inflation * few_samples_factor(own) + widening(own)
        errors = np.sqrt(np.abs(np.diag(covariance)))
        errors[np.isinf(template.standard_errors[list(map(template.names.index, names))])] = np.inf
        shown = [name for name in template.shown if name in names]
        fitted = Template(template.equations, names, own.solution.values, covariance, shown, errors)
        return replace(findings, template=fitted, run=run)
    return None


def run_table(model: Result, numbers: bool = False) -> list[Row]:
    """A row a run, then the mean with its standard error, and the standard deviation. With
    `numbers`, values and errors have columns of their own, and are not rounded."""
    if not (model.findings and model.data and 1 < model.data.run_count <= MAX_RUNS):
        return []
    each = [run_findings(model, run) for run in range(model.data.run_count)]
    found = [own.constants | own.readings if own else {} for own in each]
    labels = [*model.data.run_labels, "Mean", "Spread (SD)"]
    rows: list[Row] = [{"Run": label} for label in labels]
    for name, overall in (model.findings.constants | model.findings.readings).items():
        cells = [own.get(name, Quantity(np.nan, np.inf)) for own in found]
        values = np.array([cell.value for cell in cells if cell.is_determined])
        if overall.error == 0 or len(values) < 2:
            continue
        # What is the same in every run keeps the error of the common fit.
        shared = model.run_constants and name not in model.findings.varying
        spread = 0.0 if shared else float(values.std(ddof=1))
        error = overall.error if shared else spread / np.sqrt(len(values))
        cells += [Quantity(float(values.mean()), error), Quantity(spread, 0.0)]
        title = quantity_label(name) + f" ({overall.unit})" * bool(overall.unit)
        for row, cell in zip(rows, cells, strict=True):
            if numbers:
                row[title] = cell.value if cell.is_determined else None
                row[f"{title} ±"] = cell.error if cell.is_determined and cell.error else None
            else:
                row[title] = str(replace(cell, unit=None)) if cell.error else f"{cell.value:.2g}"
    return rows if len(rows[0]) > 1 else []


def runs_note(model: Result) -> str:
    if model.run_constants:
        return "The runs were fitted together. Only constants marked “by run” differ between them."
    return "Here the same terms were fitted to each run alone. The law above fits all at once."
