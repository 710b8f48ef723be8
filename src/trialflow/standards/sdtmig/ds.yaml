name: DS
label: Disposition
class: events
topic: DSTERM
keys: [USUBJID, DSSTDTC, DSCAT, DSDECOD]
spellings: [ds, disp, dispo, disposition, eos, eot, end of study, end of treatment, completion, termination,
  discontinuation, exit, withdrawal, off study, off treatment, milestones, status, study end, conclusion, dropout,
  study completion]
# name: [label, type, core, codelists...]. Core `Model` is a variable that the SDTM model allows in this class.
variables:
  STUDYID: [Study Identifier, Char, Req]
  DOMAIN: [Domain Abbreviation, Char, Req]
  USUBJID: [Unique Subject Identifier, Char, Req]
  DSSEQ: [Sequence Number, Num, Req]
  DSGRPID: [Group ID, Char, Perm]
  DSREFID: [Reference ID, Char, Perm]
  DSSPID: [Sponsor-Defined Identifier, Char, Perm]
  DSTERM: [Reported Term for the Disposition Event, Char, Req]
  DSDECOD: [Standardized Disposition Term, Char, Req, NCOMPLT, PROTMLST, OTHEVENT]
  DSCAT: [Category for Disposition Event, Char, Exp, DSCAT]
  DSSCAT: [Subcategory for Disposition Event, Char, Perm, DSSCAT]
  VISITNUM: [Visit Number, Num, Model]
  VISIT: [Visit Name, Char, Model]
  VISITDY: [Planned Study Day of Visit, Num, Model]
  EPOCH: [Epoch, Char, Perm, EPOCH]
  DSDTC: [Date/Time of Collection, Char, Perm]
  DSSTDTC: [Start Date/Time of Disposition Event, Char, Exp]
  DSDY: [Study Day of Collection, Num, Perm]
  DSSTDY: [Study Day of Start of Disposition Event, Num, Exp]
