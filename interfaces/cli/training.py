"""`trialflow training`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from trialflow.errors import InputError
from trialflow.interfaces.cli.sdtm import run_sdtm
from trialflow.interfaces.cli.terminal import say

_SUBJECTS = 60


def training(
    domain: Annotated[str, typer.Option(help="One of the demo's SDTM domains.")] = "DM",
    level: Annotated[Literal["consumer", "operator", "builder", "architect"], typer.Option()] = "consumer",
    topic: Annotated[
        str,
        typer.Option(
            help="mapping, terminology, dates, derivations, traceability, decisions, conformance or double-programming."
        ),
    ] = "mapping",
    study: Annotated[
        Path | None, typer.Option(help="A demo study. By default, trialflow-demo/ or a new, small one.")
    ] = None,
    out: Annotated[Path, typer.Option(help="It gets training/<chapter>/.")] = Path("results"),
) -> None:
    """Write a training chapter from the demo study: a handout, exercises and an instructor's guide."""
    from trialflow.llm.client import Assistant
    from trialflow.llm.text import checked_text
    from trialflow.sdtm.study import open_study
    from trialflow.study_data.demo import is_demo, write_demo
    from trialflow.training.chapter import choose_topics, make_lessons, write_chapter
    from trialflow.training.material import Material

    topics = choose_topics(topic)
    folder = study or (Path("trialflow-demo") if is_demo(Path("trialflow-demo")) else out / "training" / "study")
    if not folder.exists() and not study:
        write_demo(folder, _SUBJECTS)
    if not is_demo(folder):
        raise InputError("is not the demo study, and a handout quotes its data.", "Leave --study out.", file=folder)
    opened = open_study(folder)
    if domain.upper() not in opened.domains:
        raise InputError(f"the demo has no domain {domain}.", f"It has {', '.join(opened.domains)}.")
    if not (opened.results / "lineage").is_dir():
        run_sdtm(folder, None, draft=True)
    material = Material(opened, domain.upper())
    chapter = out / "training" / "-".join([domain.lower(), level, *topics])
    lessons = make_lessons(material, level, topics)
    outline = {"reader": level, "domain": material.domain, "goals": [lesson.goal for lesson in lessons]}
    assistant = Assistant(opened.settings.models, opened.results, "training")
    opening = checked_text(assistant, "Opening", outline, prompt="training")
    for file in write_chapter(chapter, material, level, lessons, opening or ""):
        say(f"Wrote {file}")
    say(f"The exercises use {opened.results}")
