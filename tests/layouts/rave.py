"""Medidata Rave clinical views: system columns, twins of each field, checkbox races and coder suffixes."""

from tests.layouts.source import RACES, YES_NO, by_visit, end_of_study, expect, form, has_race, small_study
from trialflow.study_data.dates import spell
from trialflow.study_data.writing import write_csv

RACE_BOXES = dict(zip(["RACE_AMIND", "RACE_ASIAN", "RACE_BLACK", "RACE_WHITE", "RACE_OTHER"], RACES, strict=True))
VITALS = {"SYSBP": "SYSBP", "DIABP": "DIABP", "PULSE": "PULSE", "TEMP": "TEMP", "WEIGHT": "WEIGHT", "HEIGHT": "HEIGHT"}


def date(name, iso):
    """Rave fills the unknown parts of the interpolated twins, so only _RAW and the parts tell the truth."""
    filled = spell(iso, "{Y}-{m}-{d} 00:00:00", "{Y}-{m}-01 00:00:00", "{Y}-01-01 00:00:00")
    return {
        name: filled,
        f"{name}_RAW": spell(iso, "{d} {MON} {Y}", "UN {MON} {Y}", "UN UNK {Y}"),
        f"{name}_INT": filled,
        f"{name}_YYYY": iso.str[:4],
        f"{name}_MM": iso.str[5:7].str.lstrip("0"),
        f"{name}_DD": iso.str[8:].str.lstrip("0"),
    }


def coded(name, values, decodes=None):
    return {name: values.map(decodes) if decodes else values.str.capitalize(), f"{name}_STD": values}


def number(name, values):
    return {name: values.astype(float), f"{name}_RAW": values}


def system_columns(rows, page, visit, position):
    visit = rows.VISIT.str.capitalize() if visit is None else rows.subject.map(lambda _: visit)
    return {
        "projectid": 412,
        "project": rows.STUDYID,
        "environmentName": "Prod",
        "subjectId": rows.subject.astype(int) + 88100,
        "Subject": rows.site + "-" + rows.subject,
        "siteid": rows.site.astype(int) + 5200,
        "Site": "Fictitious Clinic " + rows.site,
        "SiteNumber": rows.site,
        "InstanceName": visit,
        "Folder": visit.str.upper().str.replace(r"\W", "", regex=True),
        "FolderName": visit,
        "DataPageName": page,
        "RecordId": rows.index + 700001,
        "RecordPosition": position,
        "MinCreated": "2023-06-01 09:14:07",
        "MaxUpdated": "2023-06-12 16:40:55",
    }


def write(folder):
    sdtm = small_study("FICT202", seed=2)
    dm, ae, cm, ex, lb = (sdtm[domain] for domain in ("DM", "AE", "CM", "EX", "LB"))
    ds = sdtm["DS"] = end_of_study(sdtm["DS"])

    def save(name, page, rows, fields, visit=None, position=0):
        write_csv(folder / "raw" / f"{name}.csv", form(system_columns(rows, page, visit, position), fields))

    fields = date("BRTHDAT", dm.BRTHDTC) | coded("SEX", dm.SEX, {"M": "Male", "F": "Female"})
    fields |= coded("ETHNIC", dm.ETHNIC) | {box: has_race(dm, race).astype(int) for box, race in RACE_BOXES.items()}
    save("DM", "Demographics", dm, fields | {"RACE_SPEC": dm.other_race}, "Screening")

    fields = {"AETERM": ae.AETERM, "AETERM_PT": ae.AEDECOD, "AETERM_SOC": ae.AEBODSYS}
    fields |= date("AESTDAT", ae.AESTDTC) | date("AEENDAT", ae.AEENDTC) | {"AEONGO": (ae.ongoing == "Y").astype(int)}
    fields |= coded("AESEV", ae.AESEV) | coded("AESER", ae.AESER, YES_NO) | coded("AEREL", ae.AEREL)
    fields |= coded("AEACN", ae.AEACN) | coded("AEOUT", ae.AEOUT)
    save("AE", "Adverse Events", ae, fields, "Logs", ae.line)

    frequencies = {"QD": "Once daily", "BID": "Twice daily", "TID": "Three times daily", "PRN": "As needed"}
    fields = {"CMTRT": cm.CMTRT, "CMTRT_PT": cm.CMDECOD, "CMINDC": cm.CMINDC} | number("CMDOSE", cm.CMDOSE)
    fields |= {"CMDOSU": cm.CMDOSU, "CMDOSU_STD": cm.CMDOSU} | coded("CMFREQ", cm.CMDOSFRQ, frequencies)
    fields |= coded("CMROUTE", cm.CMROUTE) | date("CMSTDAT", cm.CMSTDTC) | date("CMENDAT", cm.CMENDTC)
    save("CM", "Prior and Concomitant Medications", cm, fields, "Logs", cm.line)

    fields = coded("EXTRT", ex.EXTRT.str.upper()) | number("EXDOSE", ex.EXDOSE) | {"EXDOSE_UN": ex.EXDOSU}
    fields |= date("EXSTDAT", ex.EXSTDTC) | date("EXENDAT", ex.EXENDTC)
    save("EX", "Study Drug Administration", ex, fields, "Logs", ex.line)

    wide = by_visit(sdtm["VS"], "VS")
    fields = date("VSDAT", wide.VSDTC)
    for name, test in VITALS.items():
        fields |= number(name, wide[test]) | {f"{name}_UN": wide[f"{test}_unit"]}
    save("VS", "Vital Signs", wide, fields)

    fields = {"RecordDate": lb.LBDTC + " 00:00:00", "AnalyteName": lb.LBTEST, "AnalyteValue": lb.LBORRES}
    fields |= {"NumericValue": lb.LBORRES.mask(lb.LBORRES.str.startswith("<")), "LabUnits": lb.LBORRESU}
    save("LAB", "Local Laboratory", lb, fields | {"LabLow": lb.LBORNRLO, "LabHigh": lb.LBORNRHI})

    save("DS_EOS", "End of Study", ds, date("DSSTDAT", ds.DSSTDTC) | coded("DSDECOD", ds.DSDECOD), "End of Study")

    # A screen failure's age needs the date of consent, which this export lacks.
    dm["AGE"], dm["AGEU"] = dm.AGE.where(dm.RFSTDTC.notna()), dm.AGEU.where(dm.RFSTDTC.notna())
    findings = "--TESTCD --TEST --ORRES --ORRESU --STRESN --STRESU VISIT --DTC --DY"
    return expect(
        sdtm,
        "STUDYID DOMAIN USUBJID",
        DM="SITEID RFSTDTC RFXSTDTC RFXENDTC DTHDTC DTHFL BRTHDTC AGE AGEU SEX RACE ETHNIC",
        AE="AETERM AEDECOD AEBODSYS AESEV AESER AEREL AEACN AEOUT AESTDTC AEENDTC AESTDY AEENDY",
        CM="CMTRT CMDECOD CMINDC CMDOSE CMDOSU CMDOSFRQ CMROUTE CMSTDTC CMENDTC CMSTDY CMENDY",
        DS="DSTERM DSDECOD DSCAT DSSTDTC DSSTDY",
        EX="EXTRT EXDOSE EXDOSU EXSTDTC EXENDTC EXSTDY EXENDY",
        LB=f"{findings} LBORNRLO LBORNRHI LBNRIND",
        VS=findings,
    )
