name: SV
label: Subject Visits
class: special purpose
topic: VISIT
keys: [USUBJID, VISITNUM, SVSTDTC]
spellings: [sv, visit, visits, dov, visit dates, attendance, encounters, visit date]
# name: [label, type, core, codelists...]
variables:
  STUDYID: [Study Identifier, Char, Req]
  DOMAIN: [Domain Abbreviation, Char, Req]
  USUBJID: [Unique Subject Identifier, Char, Req]
  VISITNUM: [Visit Number, Num, Req]
  VISIT: [Visit Name, Char, Perm]
  SVPRESP: [Pre-specified, Char, Exp, NY]
  SVOCCUR: [Occurrence, Char, Exp, NY]
  SVREASOC: [Reason for Occur Value, Char, Perm]
  SVCNTMOD: [Contact Mode, Char, Perm, CNTMODE]
  SVEPCHGI: [Epi/Pandemic Related Change Indicator, Char, Perm, NY]
  VISITDY: [Planned Study Day of Visit, Num, Perm]
  SVSTDTC: [Start Date/Time of Observation, Char, Exp]
  SVENDTC: [End Date/Time of Observation, Char, Exp]
  SVSTDY: [Study Day of Start of Observation, Num, Perm]
  SVENDY: [Study Day of End of Observation, Num, Perm]
  SVUPDES: [Description of Unplanned Visit, Char, Perm]
