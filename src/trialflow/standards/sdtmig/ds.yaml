name: DS
keys: [USUBJID, DSSTDTC, DSCAT, DSDECOD]
spellings: [ds, disp, dispo, disposition, eos, eot, end of study, end of treatment, completion, termination,
  discontinuation, exit, withdrawal, off study, off treatment, milestones, status, study end, conclusion, dropout,
  study completion]
also: [VISITNUM, VISIT, VISITDY]
