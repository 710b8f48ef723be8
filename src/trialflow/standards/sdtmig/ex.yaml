name: EX
keys: [USUBJID, EXSTDTC, EXTRT]
spellings: [ex, ec, exp, expo, exposure, dosing, dose, study drug, study medication, study treatment, trial drug,
  trial medication, trial treatment, study med, investigational product, administration, ip, imp, drug admin,
  drug administration, administrations, doses, dosage, study meds, smed]
also: [VISITNUM, VISIT, VISITDY]
