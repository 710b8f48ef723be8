name: DM
keys: [USUBJID]
spellings: [dm, dem, demo, demog, demographics, demography, demographic, subjects, patients, participants,
  enrolment, enrollment, randomization, randomisation, rand, irt, ivrs, consent, subject characteristics, registration]
