"""A chapter as three Markdown files: the handout, the exercises and the instructor's guide."""

import re
import textwrap
from pathlib import Path

from trialflow.errors import InputError
from trialflow.files import write_text
from trialflow.markdown import plain
from trialflow.training.levels import LEVELS
from trialflow.training.material import Lesson, Material
from trialflow.training.topics import TOPICS, WORDS

_MINUTES_TO_TEACH, _MINUTES_AN_EXERCISE = 15, 5


def choose_topics(asked: str) -> list[str]:
    """By name, or by the words of a title such as "Dates and terminology"."""
    found = [name for name, words in WORDS.items() if re.search(words, asked, re.I)]
    if not found:
        raise InputError(f"no topic fits '{asked}'.", f"The topics are {', '.join(TOPICS)}.")
    return [name for name in found if name != "mapping"] or found


def make_lessons(material: Material, level: str, topics: list[str]) -> list[Lesson]:
    return [LEVELS[level](material), *(TOPICS[topic](material) for topic in topics)]


def write_chapter(folder: Path, material: Material, level: str, lessons: list[Lesson], opening: str = "") -> list[Path]:
    """`opening` is a model's introduction, if there is one."""
    title = f"{material.domain} for the {level}: {', '.join(lesson.title for lesson in lessons[1:]).lower()}"
    study, spec = plain(material.spec.study), material.spec.hash[:12]
    basis = f"From the fictitious study {study}, spec `{spec}`. Paths are in its results."
    goals = "Afterwards you can:\n\n" + "\n".join(f"- {lesson.goal}" for lesson in lessons)
    exercises = list(enumerate((each for lesson in lessons for each in lesson.exercises), 1))
    plan = [
        f"- {each.title}: {_MINUTES_TO_TEACH + _MINUTES_AN_EXERCISE * len(each.exercises)} minutes, with its exercises"
        for each in lessons
    ]
    files = {
        "handout.md": [
            f"# {title}",
            basis,
            *[f"{plain(opening)} *(Written by a model.)*"] * bool(opening),
            goals,
            *(part for lesson in lessons for part in (f"## {lesson.title}", *lesson.parts)),
        ],
        "exercises.md": [f"# Exercises. {title}", basis, *(f"{number}. {each.question}" for number, each in exercises)],
        "instructor.md": [
            f"# Instructor's guide. {title}",
            basis,
            "## Plan",
            "Give each learner a copy of the study and its results.\n\n" + "\n".join(plan),
            "## Answers",
            *(f"{number}. {each.question}\n\n{textwrap.indent(each.answer, '    ')}" for number, each in exercises),
        ],
    }
    return [write_text(folder / name, "\n\n".join(blocks) + "\n") for name, blocks in files.items()]
