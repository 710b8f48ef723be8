"""What goes to one site: a report as PDF, and the draft of an email."""

import io
from dataclasses import dataclass
from email.message import EmailMessage
from typing import Any
from xml.sax.saxutils import escape

from trialflow.report.figures import INK, LINE

Row = dict[str, Any]
SIMULATED = "SIMULATED: this study has been fed made-up subjects and anomalies."
_MOST_IN_EMAIL = 8
_BACKLOG = {
    "sae_pending_count": "SAE reviews pending",
    "open_queries": "Open data queries",
    "missing_visit_count": "Overdue visits",
    "missing_pages_count": "Missing pages",
}


@dataclass(frozen=True)
class SiteReport:
    """`flags` are its signals and flagged KRIs, the worst first, `queries` those not yet closed, and `alerts` the
    open ones about its subjects.
    """

    site: Row
    flags: list[Row]
    queries: list[Row]
    alerts: list[Row]
    is_simulated: bool

    @property
    def title(self) -> str:
        return "SIMULATED " * self.is_simulated + " ".join(
            f"{self.site['study']}, {site_title(self.site['site'])}".split()
        )

    @property
    def backlog(self) -> list[str]:
        return [f"{words}: {self.site[name]:,.0f}" for name, words in _BACKLOG.items() if self.site[name]]

    @property
    def enrolment(self) -> str | None:
        site = self.site
        if site["enrolled"] is None:
            return None
        against = (
            f", against {site['expected']:,.0f} expected by now ({site['enrolment_status']})"
            if site["expected"]
            else ""
        )
        return f"{site['enrolled']:,} subjects are enrolled{against}."

    @property
    def plan(self) -> str | None:
        site = self.site
        return site["plan"] and (
            f"Monitoring is {site['plan']}: {site['on_site']:.0%} on site, a central review every "
            f"{site['central_review_days']} days, and source verification of {site['source_verification']:.0%}."
        )


def site_title(site: str) -> str:
    return site if site.casefold().startswith("site") else f"Site {site}"


def draft_email(report: SiteReport, sender: str) -> EmailMessage:
    """Unsent and without a recipient: a person reads it, and sends it."""
    findings = [flag["sentence"] for flag in report.flags[:_MOST_IN_EMAIL]]
    if (more := len(report.flags) - len(findings)) > 0:
        findings.append(f"And {more} more, which are in the site report.")
    sections = {
        "These need your attention first:": [_about_subject(each, "message") for each in report.alerts],
        "Please help us to understand these findings:": findings,
        "These items are outstanding:": report.backlog,
        "These queries are not yet closed:": [_about_subject(query, "text") for query in report.queries],
    }
    lists = ["\n".join([heading, *(f"- {item}" for item in items)]) for heading, items in sections.items() if items]
    opening = f"We have reviewed the data of {report.title} centrally. {report.enrolment or ''}".strip()
    closing = (
        "Please reply with what you have found, and what you plan to do." if lists else "Nothing is asked of you now."
    )
    email = EmailMessage()
    email["Subject"], email["X-Unsent"] = f"{report.title}: central review", "1"
    email.set_content(
        "\n\n".join(["Dear investigator and site team,", opening, *lists, closing, f"Kind regards,\n{sender}"])
    )
    return email


def site_pdf(report: SiteReport, made: str) -> bytes:
    """`made` says by whom and when."""
    from reportlab.lib.pagesizes import A4
    from reportlab.lib.styles import ParagraphStyle
    from reportlab.platypus import HRFlowable, Paragraph, SimpleDocTemplate

    body = ParagraphStyle("body", fontName="Helvetica", fontSize=10, leading=14, spaceAfter=5, textColor=INK)
    heading = ParagraphStyle("heading", body, fontName="Helvetica-Bold", fontSize=12, spaceBefore=14, keepWithNext=1)
    title = ParagraphStyle("title", heading, fontSize=18, leading=24)
    story = [
        Paragraph(_printable(report.title), title),
        Paragraph(_printable(made), body),
        HRFlowable("100%", color=LINE),
    ]
    for name, lines in _sections(report).items():
        story += [Paragraph(name, heading), *(Paragraph(_printable(line), body) for line in lines or ["None listed."])]
    SimpleDocTemplate(written := io.BytesIO(), pagesize=A4, title=report.title, author="trialflow").build(story)
    return written.getvalue()


def _sections(report: SiteReport) -> dict[str, list[str]]:
    site = report.site
    score = f" (score {site['risk_score']:.2f})" if site["risk_score"] is not None else ""
    standing = [
        ", ".join(filter(None, (site["name"], site["country"]))),
        site["risk"] and f"Monitoring risk: {site['risk'].lower()}{score}. Trend: {site['trend']}.",
        site["consensus"] and f"The data quality agents' vote: {site['consensus'].lower()}.",
        site["dqi"] is not None and f"Data quality index: {site['dqi']:.0f} of 100 ({site['band']}).",
        report.enrolment,
    ]
    return {
        "Standing": [line for line in standing if line],
        "Open alerts about subjects": [
            f"{each['severity'].capitalize()}. {_about_subject(each, 'message')}" for each in report.alerts
        ],
        "Signals and indicators": [
            f"{(flag['level'] or '').capitalize()}: {flag['sentence']} {flag['action'] or ''}" for flag in report.flags
        ],
        "Outstanding work": report.backlog,
        "Queries to the site": [
            f"{q['time'][:10]}, {q['status']}: {_about_subject(q, 'text')}" for q in report.queries
        ],
        "Monitoring plan": list(filter(None, (report.plan, site["focus"] and f"Focus: {site['focus']}."))),
    }


def _about_subject(row: Row, field: str) -> str:
    return f"{row['subject']}: {row[field]}" if row["subject"] else str(row[field])


def _printable(text: str) -> str:
    """The built-in font has only Western letters. Another is shown by its code, and not as a black box."""
    return escape(text.replace("≥", ">=").replace("≤", "<=").encode("cp1252", "backslashreplace").decode("cp1252"))
