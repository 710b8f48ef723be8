name: CM
keys: [USUBJID, CMSTDTC, CMTRT]
spellings: [cm, conmed, conmeds, concomitant, medication, medications, med, meds, comed, prior medication,
  other medication, other meds, concom, medicines, medication history, rescue medication, background therapy,
  prior therapy, cmed, non study]
also: [VISITNUM, VISIT, VISITDY, CMDTC, CMDY]
