"""Operational qualification: small cases whose right answers were worked out beforehand."""

import secrets
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pandas as pd
import pyreadstat

from trialflow.conformance import validate
from trialflow.errors import AccessDenied, CheckFailed
from trialflow.files import write_text
from trialflow.flows import build_sdtm
from trialflow.records.accounts import MAX_FAILURES, Accounts
from trialflow.records.audit import AuditTrail
from trialflow.records.backup import back_up, restore
from trialflow.records.database import STORE_NAME
from trialflow.records.runs import current_user
from trialflow.records.signatures import Signer, by_password
from trialflow.records.verification import verify_results
from trialflow.sdtm.programs import QC
from trialflow.sdtm.signoff import Verdict, record_verdict
from trialflow.sdtm.spec_files import load_offer
from trialflow.sdtm.study import open_study
from trialflow.tasks.signing import list_signatures, sign_package

_RAW = {
    "dm": """STUDY,SITE,SUBJECT,BRTHDAT,SEX,RACE,COUNTRY,ARM,ICDAT
OQ,01,1001,1960-02-29,Male,White,USA,Placebo,2021-02-20
OQ,01,1002,1971-03-01,F,Asian,Canada,Active,2021-02-21""",
    "ex": """SUBJECT,EXTRT,EXDOSE,EXDOSU,EXSTDAT,EXENDAT
1001,Placebo,0,mg,27-Feb-2021,30-Mar-2021
1002,Fictamol,50,mg,01-Mar-2021,31-Mar-2021""",
    "ae": """SUBJECT,AETERM,AEDECOD,AESEV,AESTDAT,AEENDAT
1001,Itch ± rash,Pruritus,Mild,26-Feb-2021,1 Mar 2021
1002,Headache,Headache,Severe,UN-FEB-2021,2021-02-60""",
}
_ANSWERS = {
    "dm": {"SEX": ["M", "F"], "COUNTRY": ["USA", "CAN"], "AGE": [60, 50], "RFSTDTC": ["2021-02-27", "2021-03-01"]},
    "ae": {
        "AETERM": ["Itch ± rash", "Headache"],
        "AESTDTC": ["2021-02-26", "2021-02"],
        "AEENDTC": ["2021-03-01", ""],
        "AESTDY": [-1, ""],
        "AEENDY": [3, ""],
    },
}
_TAMPERING = {
    "UPDATE audit SET actor = 'other' WHERE number = 2": "Entry 2 was altered",
    "DELETE FROM audit WHERE number = 2": "Entry 2 is missing",
    "UPDATE audit SET number = -number WHERE number < 3;"
    "UPDATE audit SET number = 3 + number WHERE number < 0": "reordered",
    "DELETE FROM audit WHERE number = (SELECT max(number) FROM audit)": "cut off",
}


def expect(found: object, wanted: object, what: str) -> None:
    if found != wanted:
        raise CheckFailed(f"{what} is {found}, and should be {wanted}.")


def expect_refusal(attempt: Callable[[], object], what: str) -> None:
    try:
        attempt()
    except AccessDenied:
        return
    raise CheckFailed(f"{what} was not refused.")


@dataclass
class Operation:
    """The checks share one fictitious study of two subjects, and run in the order in which they stand."""

    folder: Path
    password: str = field(default_factory=secrets.token_urlsafe)

    @property
    def results(self) -> Path:
        return self.folder / "results"

    def sign_off(self) -> str:
        for name, text in _RAW.items():
            write_text(self.folder / "raw" / f"{name}.csv", text)
        accounts = Accounts(self.results)
        admin = accounts.add(None, "oq-admin", "Fictitious Administrator", self.password, "administrator", "*")
        accounts.add(admin, "oq-reviewer", "Fictitious Reviewer", self.password, "reviewer", "*")
        accounts.add(admin, "oq-author", current_user(), self.password, "reviewer", "*")
        build_sdtm(self.folder, stage="review")
        for who, what in (
            ("", "A name without a password"),
            ("oq-admin", "An administrator"),
            ("oq-author", "The author"),
        ):
            expect_refusal(partial(self._approve, who), what)
        self._approve("oq-reviewer")
        return "a bare name, an administrator and the author were refused, and a reviewer signed"

    def known_answers(self) -> str:
        expect(build_sdtm(self.folder).problems, 1, "The number of values listed as not mapped")
        for name, variables in _ANSWERS.items():
            frame, _ = pyreadstat.read_xport(self.results / "submission" / f"{name}.xpt")
            for variable, wanted in variables.items():
                expect(frame[variable].astype(object).fillna("").tolist(), wanted, variable)
        return f"all {2 * sum(map(len, _ANSWERS.values()))} values agree in XPT, and the impossible date is listed"

    def conformance(self) -> str:
        faulty = shutil.copytree(self.results / "sdtm", self.folder / "faulty")
        pd.read_parquet(faulty / "ae.parquet").assign(AESEV=["MILD", "BAD"], AESTDY=[0.0, float("nan")]).to_parquet(
            faulty / "ae.parquet"
        )
        errors = validate(faulty).query("severity == 'error'")
        expect(
            sorted({*zip(errors["variable"], errors["row"], strict=True)}), [("AESEV", 2), ("AESTDY", 1)], "The errors"
        )
        return "a wrong term and a day 0 were found, and nothing else"

    def double_programming(self) -> str:
        copy = shutil.copytree(self.folder, self.folder.with_name("planted"))
        program = QC.path(copy / "results")
        write_text(program, program.read_text(encoding="utf-8").replace("'SEVERE'", "'MILD'"))
        try:
            build_sdtm(copy)
        except CheckFailed as error:
            expect("AESEV" in str(error), True, "That AESEV is named")
            return "a fault planted in the QC program stopped the run, which named the variable"
        raise CheckFailed("a fault planted in the QC program did not stop the run.")

    def signatures(self) -> str:
        sign_package(open_study(self.folder), self._signer("oq-reviewer"), "approval", "Qualification")
        expect([each.state for each in list_signatures(self.results)], ["valid", "valid"], "The signatures' state")
        changed = self._copy("changed")
        write_text(changed / "submission" / "define.xml", "")
        expect([each.state for each in list_signatures(changed)], ["valid", "void"], "Their state after a change")
        return "spec and package were signed, and changing a file voided the package's signature"

    def lock_out(self) -> str:
        for attempt in [*["wrong"] * MAX_FAILURES, self.password]:
            expect_refusal(partial(by_password, self.results, "oq-author", attempt, "OQ"), "A login")
        return f"after {MAX_FAILURES} wrong passwords, the right one was refused too"

    def tampering(self) -> str:
        expect(verify_results(self.results).problems, [], "What is wrong with untouched results")
        for number, (statements, wanted) in enumerate(_TAMPERING.items()):
            copy = self._copy(f"tampered{number}")
            with closing(sqlite3.connect(copy / STORE_NAME)) as connection:
                connection.executescript(f"DROP TRIGGER audit_no_update; DROP TRIGGER audit_no_delete; {statements}")
            expect(wanted in " ".join(verify_results(copy).problems), True, f"That '{wanted}' is reported")
        write_text(self._copy("edited") / "sdtm" / "ae.parquet", "")
        expect(
            "sdtm/ae.parquet" in " ".join(verify_results(self.folder / "edited").problems), True, "That a file is named"
        )
        return "an altered, a removed and a reordered entry, a cut-off end and a changed file were each named"

    def backup(self) -> str:
        files, restored = back_up(self.results, self.folder / "backup.zip", "OQ"), self.folder / "restored"
        restore(self.folder / "backup.zip", restored, "OQ")
        expect(
            AuditTrail(restored).entries()[:-1] == AuditTrail(self.results).entries(), True, "That the trail is whole"
        )
        expect(list_signatures(restored), list_signatures(self.results), "The restored signatures")
        Accounts(restored).log_in("oq-reviewer", self.password, "OQ")
        return f"{files} files were restored and verified, with the trail, the signatures and the accounts"

    def _signer(self, name: str) -> Signer:
        return by_password(self.results, name, self.password, "OQ") if name else Signer("oq-reviewer")

    def _approve(self, name: str) -> None:
        signer, spec = self._signer(name), load_offer(self.results)[0]
        record_verdict(
            open_study(self.folder), Verdict("approve", signer.name, "Qualification", spec.hash, "OQ", signer=signer)
        )

    def _copy(self, name: str) -> Path:
        return shutil.copytree(self.results, self.folder / name)
