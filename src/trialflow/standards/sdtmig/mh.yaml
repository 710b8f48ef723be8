name: MH
keys: [USUBJID, MHSTDTC, MHTERM]
spellings: [mh, medhist, medhx, medical history, history, hx, hist, pmh, conditions, comorbidity, comorbidities,
  diagnoses, preexisting, pre existing, past illness, anamnesis, illness, illnesses, mhis, mhx]
also: [MHLLT, MHHLT, MHHLGT, MHSEV, VISITNUM, VISIT, VISITDY, MHSTRTPT, MHSTTPT]
codelists: {MHSEV: [AESEV]}
