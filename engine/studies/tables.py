"""A study's totals as tables, for the page, the terminal and `summary.csv`."""

import math

from engine.data.preparation import velocity_names
from engine.errors import counted
from engine.explore.tables import Row
from engine.formulas.parser import written_name
from engine.studies.contenders import Contender
from engine.studies.plan import Condition
from engine.studies.summary import Summary, Tally


def known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _forecast_error(tally: Tally) -> float | None:
    """The median over trials, averaged over the horizon."""
    if tally.curves is None:
        return None
    values = [value for value in tally.curves.quantile(0.5) if not math.isnan(value)]
    return float(sum(values) / len(values)) if values else None


def _seconds(tally: Tally) -> float | None:
    return tally.seconds.mean if tally.seconds.count else None


def summary_records(summary: Summary) -> list[Row]:
    """A row of plain numbers for each method and condition."""
    rows = []
    for (method, condition), tally in summary.tallies.items():
        row: Row = {"method": method, **condition._asdict()}
        row |= {"trials": tally.count, "failed": tally.failed}
        if summary.plan.truth:
            low, high = tally.interval() if tally.scored else (None, None)
            row |= {"success": known(tally.success()), "success_low": low, "success_high": high}
            for equation in range(len(summary.plan.truth)):
                row[f"success_{equation + 1}"] = known(tally.success(equation))
            row["rmse_all"] = known(tally.rmse())
            row["rmse_successful"] = known(tally.rmse(successful=True))
        else:
            row["commonest_form"] = known(_commonest_share(tally))
        row["forecast_error"] = _forecast_error(tally)
        row["diverged"] = tally.curves.diverged if tally.curves else None
        rows.append(row | {"mean_seconds": _seconds(tally), "firm": known(tally.firm)})
    return rows


def _commonest_share(tally: Tally) -> float:
    return max(tally.forms.values()) / tally.count if tally.forms else math.nan


def success_text(tally: Tally) -> str | None:
    """The joint success with its 95% Wilson interval."""
    if not tally.scored:
        return None
    low, high = tally.interval()
    return f"{tally.success():.2f} ({low:.2f}–{high:.2f})"


def results_table(summary: Summary, condition: Condition) -> list[Row]:
    """Each method under one condition, headed for people."""
    plan, rows = summary.plan, []
    for contender in plan.methods:
        tally = summary.tallies[contender.key, condition]
        row: Row = {"Method": contender.label, "Trials": tally.count, "Failed": tally.failed}
        if plan.truth:
            row["Success (95% interval)"] = success_text(tally)
            for equation, name in enumerate(plan.names):
                row[f"{written_name(name)}'"] = known(round(tally.success(equation), 2))
            row["RMSE, all"] = known(tally.rmse())
            row["RMSE, successful"] = known(tally.rmse(successful=True))
        else:
            row["Commonest form"] = known(round(_commonest_share(tally), 2))
        row["Firm"] = known(round(tally.firm, 2))
        row["Forecast error"] = _forecast_error(tally)
        row["Diverged"] = tally.curves.diverged if tally.curves else None
        rows.append(row | {"Seconds": _seconds(tally)})
    return rows


def equation_errors_table(summary: Summary, condition: Condition) -> list[Row]:
    """The RMSE of each equation, over all trials and over those that got that equation right."""
    rows = []
    for contender in summary.plan.methods:
        tally = summary.tallies[contender.key, condition]
        row: Row = {"Method": contender.label}
        for successful, title in ((False, "all"), (True, "successful")):
            for equation, name in enumerate(summary.plan.names):
                row[f"{written_name(name)}', {title}"] = known(tally.rmse(equation, successful))
        rows.append(row)
    return rows


def stability_table(summary: Summary, contender: Contender, condition: Condition) -> list[Row]:
    """How often each term is found, and how its coefficient varies where it is."""
    tally, names = summary.tallies[contender.key, condition], list(summary.plan.names)
    names += velocity_names(names)  # for the trials in which Auto chose the second order
    order = sorted(tally.terms, key=lambda place: (place[0], -tally.terms[place].count, place[1]))
    return [
        {
            "Equation": f"{names[row]}'",
            "Term": term.replace("`", ""),
            "Found in": tally.terms[row, term].count / tally.count,
            "Mean coefficient": tally.terms[row, term].mean,
            "Standard deviation": known(tally.terms[row, term].std),
        }
        for row, term in order
    ]


def condition_text(condition: Condition) -> str:
    runs = counted(condition.runs, "run")
    return f"{100 * condition.noise:.4g}% noise, {runs} of {condition.samples:,} samples"


def failure_notes(summary: Summary) -> list[str]:
    """For each method that failed anywhere: how often, and the first reason."""
    notes = []
    for contender in summary.plan.methods:
        tallies = [summary.tallies[contender.key, c] for c in summary.plan.conditions]
        if reason := next((tally.first_error for tally in tallies if tally.failed), ""):
            failed, count = sum(t.failed for t in tallies), sum(t.count for t in tallies)
            notes.append(
                f"{contender.label} failed in {failed} of {count} trials, which count against it. "
                f"The first reason: {reason}"
            )
    return notes


def filled_columns(rows: list[Row]) -> list[Row]:
    """Without the columns that are empty throughout."""
    heads = [head for head in rows[0] if any(row[head] is not None for row in rows)]
    return [{head: row[head] for head in heads} for row in rows]
