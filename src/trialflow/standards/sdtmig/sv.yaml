name: SV
topic: VISIT
keys: [USUBJID, VISITNUM, SVSTDTC]
spellings: [sv, visit, visits, dov, visit dates, attendance, encounters, visit date]
