name: SUPPQUAL
label: Supplemental Qualifiers
keys: [USUBJID, IDVAR, IDVARVAL, QNAM]
