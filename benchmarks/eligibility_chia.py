"""The parser against the human labels of Chia (Kury et al. 2020).

    python benchmarks/eligibility_chia.py chia.jsonl [--half development|held-out] [--errors]

The trials, sorted by NCT number, go to the two halves in turn. A found span matches a label of its type if they
overlap (relaxed) or have the same ends (exact), and each is matched at most once.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

from trialflow.eligibility.mentions import find_mentions
from trialflow.eligibility.parse import parse_criterion
from trialflow.eligibility.tokens import tokenise
from trialflow.eligibility.tree import Span

TERMS = ("Condition", "Drug", "Procedure", "Measurement", "Observation", "Device", "Person")
LABELS = {"Value": "values", "Temporal": "time windows", "Negation": "negation"} | dict.fromkeys(TERMS, "terms")
MENTIONS = {"value": "values", "time": "time windows", "not": "negation", "except": "negation"}


def found_in(text: str) -> list[tuple[str, Span]]:
    """Nothing is taken from what the parser sets aside as consent, conduct or judgement."""
    mentions = [(MENTIONS[each.kind], (each.start, each.end)) for each in find_mentions(text)]
    # The parser reads "unless" as an exception, but it is a conjunction and negates nothing.
    mentions = [(kind, (start, end)) for kind, (start, end) in mentions if text[start:end].lower() != "unless"]
    terms = [each for each in tokenise(text, 0) if each.kind in ("term", "age", "male", "female", "any")]
    found = mentions + [("terms", (each.start, each.end)) for each in terms]
    aside = [atom.span for atom in parse_criterion(text).atoms if atom.category in ("administrative", "judgement")]
    return [(kind, span) for kind, span in found if not any(start <= span[0] < end for start, end in aside)]


def count(row: dict, tally: Counter, show: bool) -> None:
    entities = [each for each in row["entities"] if each["type"] in LABELS]
    labels = [(LABELS[e["type"]], (min(a for a, _ in e["spans"]), max(b for _, b in e["spans"]))) for e in entities]
    found, unmatched = found_in(row["text"]), list(labels)
    tally.update((kind, "labelled") for kind, _ in labels)
    tally.update((kind, "exact") for kind, _ in set(found) & set(labels))
    for kind, (start, end) in found:
        match = next((each for each in unmatched if each[0] == kind and each[1][0] < end and start < each[1][1]), None)
        tally.update([(kind, "found"), (kind, "relaxed" if match else "spurious")])
        if match:
            unmatched.remove(match)
        elif show and kind != "terms":
            print(f"spurious {kind}: {row['text'][max(0, start - 20) : start]}[{row['text'][start:end]}]")
    for kind, (start, end) in unmatched:
        if show and kind != "terms":
            print(f"missed {kind}: {row['text'][start:end]}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--half", choices=["development", "held-out"], default="held-out")
    parser.add_argument("--errors", action="store_true")
    options = parser.parse_args()
    rows = [json.loads(line) for line in options.file.read_text(encoding="utf-8").splitlines()]
    trials = sorted({row["nct"] for row in rows})[options.half == "held-out" :: 2]
    tally: Counter = Counter()
    for row in (row for row in rows if row["nct"] in trials):
        count(row, tally, options.errors)
    print(f"{options.half}: {len(trials)} trials\n{'':14}labels  precision  recall  relaxed F1  exact F1")
    for kind in ("values", "time windows", "negation", "terms"):
        labelled, found, relaxed, exact = (tally[kind, name] for name in ("labelled", "found", "relaxed", "exact"))
        scores = (relaxed / found, relaxed / labelled, 2 * relaxed / (found + labelled), 2 * exact / (found + labelled))
        print(f"{kind:14}{labelled:6}" + "".join(f"{each:10.3f}" for each in scores))


if __name__ == "__main__":
    main()
