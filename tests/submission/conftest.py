import pytest

from tests.pipeline import SMALL_STUDY, map_study
from tests.submission.packaging import package

FILES = SMALL_STUDY | {
    "ae.csv": """
        SUBJECT,AETERM,AEDECOD,AESEV,AESTDAT,AEENDAT,SPECIAL
        Q7001,"=Zorbitis ± <b>""itch""</b>",Zorbitis,Mild,27-Feb-2021,28 Feb 2021,Yes
        Q7002,Headache,Headache,Severe,UN-FEB-2021,01-Mar-2021,No
        Q7002,Headache,Headache,Mild,UN-FEB-2021,05-Mar-2021,
        """,
    "vs.csv": """
        SUBJECT,VISIT,VSDAT,VSTESTCD,VSORRES,VSORRESU,VSLOC
        Q7001,Week 1,2021-03-07,SYSBP,120,mmHg,ARM
        Q7001,Week 1,2021-03-07,WEIGHT,150.5,LB,
        Q7002,Week 1,2021-03-08,SYSBP,98,mmHg,THIRD ARM
        Q7002,Week 1,2021-03-08,WEIGHT,70,kg,
        """,
    "study.yaml": """
        title: A <tiny> study
        sdtm:
          tables: {ae: {columns: {SPECIAL: SUPPAE.AESI}}}
        submission:
          sponsor: Fictitious Pharma
          created: 2026-01-31T10:00:00+01:00
          dictionaries: {MedDRA: 27.0}
          collected_by: {VS: Vendor, AE.AESEV: Subject}
          annotated_crf: blank crf.pdf
          reviewers_guide: guide.pdf
          crf_pages: {AE: [4, 5], AE.AETERM: [4]}
        """,
    "blank crf.pdf": "%PDF-1.4 forms",
    "guide.pdf": "%PDF-1.4 guide",
}


@pytest.fixture
def files():
    return dict(FILES)


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    """Shared by many tests, so it is not to be changed."""
    return package(map_study(tmp_path_factory.mktemp("tiny"), FILES))
