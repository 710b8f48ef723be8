"""Pure CDASH: one CSV per domain, -DAT and -TIM fields, and horizontal vital signs. No annotated CRF."""

from tests.layouts.source import by_visit, expect, form, small_study
from trialflow.study_data.dates import spell
from trialflow.study_data.design import VITAL_SIGNS
from trialflow.study_data.writing import write_csv


def dat(iso):
    return spell(iso, "{d}-{MON}-{Y}")


def clock(rows, hour):
    return f"{hour:02}:" + ((rows["subject"].astype(int) * 7 + rows["VISITNUM"] * 11) % 60).map("{:02}".format)


def write(folder):
    sdtm = small_study("FICT101", seed=1)
    dm, ae, cm, mh, ds, ex, lb, vs, sv = sdtm.values()

    def save(name, rows, copied, **fields):
        keys = {"STUDYID": rows.STUDYID, "SITEID": rows.site, "SUBJID": rows.subject}
        write_csv(folder / "raw" / f"{name}.csv", form(keys, {name: rows[name] for name in copied.split()} | fields))

    save("dm", dm, "SEX ETHNIC RACE COUNTRY ARMCD ARM", BRTHDAT=dat(dm.BRTHDTC), RACEOTH=dm.other_race)
    ae_copied = "AETERM AEDECOD AEBODSYS AESEV AESER AESDTH AESHOSP AEREL AEACN AEOUT"
    save("ae", ae, ae_copied, AEYN="Y", AESPID=ae.line, AESTDAT=dat(ae.AESTDTC), AEENDAT=dat(ae.AEENDTC))
    cm_copied = "CMTRT CMINDC CMDOSU CMDOSFRQ CMROUTE"
    save("cm", cm, cm_copied, CMDSTXT=cm.CMDOSE, CMSTDAT=dat(cm.CMSTDTC), CMONGO=cm.ongoing, CMENDAT=dat(cm.CMENDTC))
    save("mh", mh, "MHTERM", MHYN="Y", MHSTDAT=dat(mh.MHSTDTC), MHONGO=mh.ongoing)
    save("ds", ds, "DSCAT DSTERM DSDECOD", DSSTDAT=dat(ds.DSSTDTC))
    ex_copied = "EXTRT EXDOSU EXDOSFRM EXDOSFRQ EXROUTE"
    save("ex", ex, ex_copied, EXDSTXT=ex.EXDOSE, EXSTDAT=dat(ex.EXSTDTC), EXENDAT=dat(ex.EXENDTC))
    lb_copied = "VISITNUM VISIT LBTEST LBORRES LBORRESU LBORNRLO LBORNRHI"
    save("lb", lb, lb_copied, LBPERF="Y", LBDAT=dat(lb.LBDTC), LBTIM=clock(lb, 8))
    wide = by_visit(vs, "VS")
    parts = {"VSORRES": "", "VSORRESU": "_unit"}
    results = {f"{test}_{name}": wide[test + suffix] for test in VITAL_SIGNS for name, suffix in parts.items()}
    save("vs", wide, "VISITNUM VISIT", VSPERF="Y", VSDAT=dat(wide.VSDTC), VSTIM=clock(wide, 9), **results)
    save("sv", sv, "VISITNUM VISIT", VISDAT=dat(sv.SVSTDTC))

    lb["LBDTC"] += "T" + clock(lb, 8)
    vs["VSDTC"] += "T" + clock(vs, 9)
    ae["AESPID"] = ae.line
    findings = "--TESTCD --TEST --ORRES --ORRESU --STRESN --STRESU VISITNUM VISIT --DTC --DY"
    return expect(
        sdtm,
        "STUDYID DOMAIN USUBJID",
        DM="SUBJID SITEID RFSTDTC RFXSTDTC RFXENDTC RFICDTC DTHDTC DTHFL BRTHDTC AGE AGEU SEX RACE ETHNIC "
        "ARMCD ARM ARMNRS COUNTRY",
        AE=f"{ae_copied} AESPID AESTDTC AEENDTC AESTDY AEENDY",
        CM=f"{cm_copied} CMDOSE CMSTDTC CMENDTC CMSTDY CMENDY",
        MH="MHTERM MHSTDTC",
        DS="DSTERM DSDECOD DSCAT DSSTDTC DSSTDY",
        EX=f"{ex_copied} EXDOSE EXSTDTC EXENDTC EXSTDY EXENDY",
        LB=f"{findings} LBORNRLO LBORNRHI LBNRIND",
        VS=findings,
        SV="VISITNUM VISIT SVSTDTC SVENDTC SVSTDY SVENDY",
    )
