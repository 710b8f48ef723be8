"""Which datasets a study has, and what they are called."""

import re
from collections.abc import Callable
from pathlib import Path

from trialflow.conformance.checks import ALWAYS, Check, has, is_, like, submitted, unlike
from trialflow.conformance.datasets import Dataset, Needs, View
from trialflow.conformance.links import anywhere
from trialflow.conformance.rule import RuleBook

book = RuleBook("Datasets", "spec")
error, warning, note = book.error, book.warning, book.note
_LARGEST_FILE = 5 * 2**30
# Domain codes that CDISC has published for the other guides and for earlier versions.
_OTHER_CODES = (
    "AC BG BM BW CL DE DI DO DP DR DT DU DX ER FE FM FW FX GI GT GV HM IC LR MA MO NV OM PA PB PF PG PM PY SB SJ "
    "SK TF TP TT TX"
)


def dataset(test: Callable[[Dataset], object]) -> Check:
    return Check(lambda view: bool(test(view.data)))


def named(pattern: str) -> Check:
    return dataset(lambda data: re.fullmatch(pattern, data.name))


def _used_anywhere(variable: str) -> Check:
    return Check(lambda view: any(data.has(variable) for data in view.study.datasets))


def _misnamed(view: View) -> bool:
    return not any(view.data.name.startswith(code.upper()) for code in view["DOMAIN"].distinct()[:1] or [""])


def _unpublished(view: View) -> bool:
    return view.data.base not in [*view.study.standards.datasets, *_OTHER_CODES.split()]


def _unlabelled(view: View) -> bool:
    if not view.data.storage:
        raise Needs("a format with labels")
    return not view.data.label


def _label_differs(view: View) -> bool:
    standard = view.study.standards.datasets.get(view.data.name)
    return bool(standard and view.data.label and view.data.label != standard.label)


split = dataset(lambda data: data.name != data.domain and data.name.startswith(data.domain))
observational = anywhere("TS", is_("TSPARMCD", "STYPE") & like("TSVAL", "(?i)OBSERVATIONAL.*"))

error(
    "UNCHECKED-FILE",
    "",
    ALWAYS,
    "A dataset's file was not checked.",
    "Replace the file, or take it out of the folder.",
    "data",
)
error(581, "?DM", ~submitted("DM"), "The study has no DM dataset.", "Add DM, with one record for each subject.")
warning(
    739,
    "?EX",
    ~submitted("EX") & ~observational,
    "The study has no EX dataset.",
    "Add EX, unless the protocol gives no treatment.",
)
warning(
    "NO-TS",
    "?TS",
    ~submitted("TS"),
    "The study has no TS dataset.",
    "Add the trial summary: the FDA rejects a submission without it.",
)
for key, name in ((42, "TT"), (43, "TP"), (44, "SJ")):
    error(key, name, ALWAYS, f"{name} belongs to nonclinical studies.", f"Take {name} out of a human trial's datasets.")
warning(183, "PP", ~submitted("PC"), "PP is submitted without PC.", "Add the concentrations behind the parameters.")
warning(188, "MS", ~submitted("MB"), "MS is submitted without MB.", "Add the organisms that were tested, in MB.")
for key, name in ((297, "MIDS"), (777, "RELMIDS")):
    error(
        key,
        "?TM",
        _used_anywhere(name) & ~submitted("TM"),
        f"{name} is used, but there is no TM dataset.",
        "Define the disease milestones in TM.",
    )
error(
    579,
    "all",
    dataset(lambda data: not data.rows),
    "The dataset has no records.",
    "Leave an empty dataset out of the submission.",
)
warning(
    765,
    "all",
    dataset(lambda data: data.size > _LARGEST_FILE),
    "The file is larger than 5 GB.",
    "Shorten its variables, or split it.",
)
error("CLASS", "unknown", ALWAYS, "The custom domain has no topic variable.", "Build it on --TRT, --TERM or --TESTCD.")

error(
    293,
    "all",
    named(".{9,}"),
    "The dataset's name has more than 8 characters.",
    "Name it by its domain code.",
    "metadata",
)
error(
    357,
    "SUPPQUAL",
    named("SUPP.{5,}"),
    "The supplemental dataset's name is too long.",
    "Use SUPP and the parent's name of at most 4 characters.",
    "metadata",
)
error(
    510,
    "general -associated",
    split & named(".{5,}"),
    "The split dataset's name has more than 4 characters.",
    "Add at most 2 characters to the domain code.",
    "metadata",
)
error(
    778,
    "associated -SUPPQUAL",
    split & named(".{7,}"),
    "The split dataset's name has more than 6 characters.",
    "Add at most 2 characters to the AP domain code.",
    "metadata",
)
error(
    598,
    "all",
    Check(_misnamed, "DOMAIN"),
    "The dataset's name does not start with its DOMAIN.",
    "Rename the dataset, or correct DOMAIN.",
    "metadata",
)
error(
    "DATASET-NAME",
    "all",
    ~named("[A-Z][A-Z0-9]*"),
    "The dataset's name is not made of letters and digits.",
    "Name it by its domain code.",
    "metadata",
)
warning(
    "STORED-NAME",
    "all",
    dataset(lambda data: data.stored_name not in ("", Path(data.file).stem.upper())),
    "The name inside the file differs from the file's name.",
    "Give both the same name.",
    "metadata",
)
note(
    539,
    "general -FA -associated",
    split & Check(lambda view: all(data.name != view.data.base for data in view.study.datasets)),
    "The domain is submitted only in split datasets.",
    "Check that the parts are complete. The FDA also asks for the joined dataset.",
)
warning(
    540,
    "FA",
    named("FA[A-Z]{2}") & Check(lambda view: view.data.name[2:] not in view.study.names),
    "The parent domain in the dataset's name is not submitted.",
    "Add the parent domain, or rename the dataset.",
)
error(
    180,
    "all -associated",
    unlike("DOMAIN", ".."),
    "DOMAIN does not have 2 characters.",
    "Use the domain code, in split datasets too.",
)
error(181, "associated", unlike("DOMAIN", "...."), "DOMAIN does not have 4 characters.", "Use AP and the domain code.")
error(
    "DOMAIN",
    "all",
    Check(lambda view: ~view["DOMAIN"].isin([view.data.domain]), "DOMAIN") & like("DOMAIN", "..|AP.."),
    "DOMAIN is not the code of this dataset's domain.",
    "Give every record the domain's code, in capitals.",
)
note(
    929,
    "all",
    has("DOMAIN") & Check(_unpublished),
    "The domain code is not one of CDISC's.",
    "Check that no standard domain fits. Codes that start with X, Y or Z are free for custom domains.",
)
warning(
    "NO-DATASET-LABEL",
    "all",
    Check(_unlabelled),
    "The dataset has no label.",
    "Give it the standard's label.",
    "metadata",
)
error(
    "LONG-DATASET-LABEL",
    "all",
    dataset(lambda data: len(data.label) > 40),
    "The dataset's label has more than 40 characters.",
    "Shorten it.",
    "metadata",
)
note(
    "DATASET-LABEL",
    "all",
    Check(_label_differs),
    "The dataset's label is not the one in SDTMIG.",
    "Use the standard's label.",
    "metadata",
)
