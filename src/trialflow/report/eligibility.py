"""`report/eligibility.html`: the funnel, what each criterion costs, and what could not be queried."""

from pathlib import Path

from trialflow.eligibility.funnel import Funnel
from trialflow.eligibility.outputs import load_outputs, review_items
from trialflow.llm.record import load_assistance
from trialflow.report.eligibility_figures import cost_figure, funnel_figure, height, site_figure
from trialflow.report.figures import embed, plot_scripts
from trialflow.report.pages import write_page


def headline(funnel: Funnel) -> str:
    total, partly = len(funnel.steps), sum(step.partial for step in funnel.steps)
    if funnel.persons is None:
        return f"{total} criteria, {funnel.queried} with an SQL template. No OMOP database was given."
    count = f"{funnel.eligible:,} of {funnel.persons:,} persons qualify on {funnel.as_of}."
    if not funnel.is_upper_bound:
        return f"{count} Every criterion was queried."
    gaps = f"{total - funnel.queried} of {total} criteria could not be queried"
    return f"{count} That is an upper bound: {gaps}{f', and {partly} only in part' if partly else ''}."


def write_report(results: Path, source: str, run: str) -> Path:
    blocks, funnel, quality = load_outputs(results)
    figures = {
        "funnel": (funnel_figure(funnel), "Persons remaining after each criterion"),
        "cost": (cost_figure(funnel), "What each key criterion costs"),
        "sites": (site_figure(funnel), "Eligible persons by care site"),
    }
    plots = {name: embed(figure, text, height(figure)) for name, (figure, text) in figures.items() if funnel.persons}
    content = {"blocks": blocks, "funnel": funnel, "quality": quality, "review": review_items(blocks), "plots": plots}
    content["assistance"] = load_assistance(results, "eligibility", run)
    page, scripts = results / "report" / "eligibility.html", plot_scripts() if plots else ()
    return write_page(page, "eligibility.html", scripts, source=source, run=run, headline=headline(funnel), **content)
