"""The study's annotated CRF. Like many real ones, it covers only some of the fields."""

import pandas as pd

ANNOTATED_CRF = pd.DataFrame(
    [
        ("Demographics", "ICDAT", "Date of informed consent", "DM.RFICDTC", ""),
        ("Demographics", "DOB", "Date of birth", "DM.BRTHDTC", ""),
        ("Demographics", "SEX", "Sex", "DM.SEX", "1=Male; 2=Female"),
        ("Demographics", "RACE", "Race (list all that apply)", "DM.RACE", ""),
        ("Demographics", "RACEOTH", "If other, specify", "SUPPDM.RACEOTH", ""),
        ("Demographics", "PAGE_STATUS", "Page status", "NOT SUBMITTED", ""),
        ("Adverse Events", "AETERM", "Adverse event", "AE.AETERM", ""),
        ("Adverse Events", "AE_PT", "Preferred term", "AE.AEDECOD", ""),
        ("Adverse Events", "AE_SOC", "Body system", "AE.AEBODSYS", ""),
        ("Adverse Events", "AESEV", "Severity", "AE.AESEV", "1=Mild; 2=Moderate; 3=Severe"),
        ("Adverse Events", "AESI", "Event of special interest?", "SUPPAE.AESI", ""),
        ("Medical History", "MHTERM", "Condition or procedure", "MH.MHTERM", ""),
        ("Medical History", "MH_SOC", "Body system", "MH.MHBODSYS", ""),
        ("Conmeds", "MEDICATION", "Medication", "CM.CMTRT", ""),
        ("Conmeds", "INDICATION", "Reason for use", "CM.CMINDC", ""),
        ("Vitals", "VSDAT", "Date of measurement", "VS.VSDTC", ""),
        ("Vitals", "SYSBP", "Systolic blood pressure", "VSORRES when VSTESTCD = SYSBP", ""),
        ("Vitals", "DIABP", "Diastolic blood pressure", "VSORRES when VSTESTCD = DIABP", ""),
        ("Vitals", "WEIGHT", "Weight", "VSORRES when VSTESTCD = WEIGHT", ""),
        ("Vitals", "WEIGHT_UNIT", "Weight unit", "VSORRESU when VSTESTCD = WEIGHT", ""),
    ],
    columns=["Form", "Field", "Question", "Annotation", "Codelist"],
)
