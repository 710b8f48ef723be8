name: SUPPQUAL
label: Supplemental Qualifiers
class: relationship
topic: QNAM
keys: [USUBJID, IDVAR, IDVARVAL, QNAM]
# name: [label, type, core, codelists...]
variables:
  STUDYID: [Study Identifier, Char, Req]
  RDOMAIN: [Related Domain Abbreviation, Char, Req]
  USUBJID: [Unique Subject Identifier, Char, Req]
  IDVAR: [Identifying Variable, Char, Exp]
  IDVARVAL: [Identifying Variable Value, Char, Exp]
  QNAM: [Qualifier Variable Name, Char, Req]
  QLABEL: [Qualifier Variable Label, Char, Req]
  QVAL: [Data Value, Char, Req]
  QORIG: [Origin, Char, Req]
  QEVAL: [Evaluator, Char, Exp]
