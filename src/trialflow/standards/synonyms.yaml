# How sites and EDC systems spell each term. Case, spacing and punctuation do not matter.
NY:
  "Y": ["yes", "true", checked, ticked, x, "yes, serious", serious, oui, ja, si]
  "N": ["no", "false", unchecked, unticked, not serious, non-serious, non, nein]
  U: [unknown, unk, not known]
  NA: [not applicable]
SEX:
  M: [male, man, masculine]
  F: [female, woman, feminine]
  U: [unknown, unk, not known]
RACE:
  AMERICAN INDIAN OR ALASKA NATIVE: [american indian, alaska native, native american, american indian or alaskan native,
    aian, amind]
  ASIAN: [asian american]
  BLACK OR AFRICAN AMERICAN: [black, african american, african american or black, afro-american]
  NATIVE HAWAIIAN OR OTHER PACIFIC ISLANDER: [native hawaiian, pacific islander, native hawaiian or pacific islander,
    hawaiian, nhpi, nhopi]
  WHITE: [caucasian, white or caucasian, caucasian or white]
  NOT REPORTED: [declined, refused, prefer not to say, not disclosed, declined to answer]
  UNKNOWN: [unk, not known]
  OTHER: [other specify, other race, other please specify]
ETHNIC:
  HISPANIC OR LATINO: [hispanic, latino, latina, latinx]
  NOT HISPANIC OR LATINO: [not hispanic, non-hispanic, non-hispanic or latino, not hispanic nor latino,
    not hispanic or latina, non-latino, not latino, non-hispanic or non-latino]
  NOT REPORTED: [declined, refused, prefer not to say, not disclosed]
  UNKNOWN: [unk, not known]
AGEU:
  YEARS: [year, yr, yrs, "y"]
  MONTHS: [month, mo]
  WEEKS: [week, wk, wks]
  DAYS: [day]
AESEV:
  MILD: []
  MODERATE: [mod]
  SEVERE: [sev]
OUT:
  FATAL: [death, died, dead, deceased]
  NOT RECOVERED/NOT RESOLVED: [not recovered, not resolved, ongoing, unresolved, continuing, not yet recovered]
  RECOVERED/RESOLVED: [recovered, resolved, recovered without sequelae, resolved without sequelae]
  RECOVERED/RESOLVED WITH SEQUELAE: [recovered with sequelae, resolved with sequelae, sequelae]
  RECOVERING/RESOLVING: [recovering, resolving, improving]
  UNKNOWN: [unk, not known]
ACN:
  DOSE INCREASED: [increased]
  DOSE NOT CHANGED: [none, no change, not changed, unchanged, no action, no action taken, dose unchanged, continued]
  DOSE REDUCED: [reduced, decreased, dose decreased, dose reduction]
  DRUG INTERRUPTED: [interrupted, dose interrupted, temporarily stopped, temporarily discontinued, dose held, held]
  DRUG WITHDRAWN: [withdrawn, discontinued, drug discontinued, permanently discontinued, permanently stopped]
  NOT APPLICABLE: [na]
  UNKNOWN: [unk]
NRIND:
  HIGH: [h, hi, hh, above range, above normal]
  LOW: [l, lo, ll, below range, below normal]
  NORMAL: ["n", within range, wnl, in range]
  ABNORMAL: [a, abn]
ND:
  NOT DONE: [nd, not performed, not collected, not measured, not assessed]
POSITION:
  SITTING: [sit, seated]
  STANDING: [stand, upright]
  SUPINE: [sup, lying, lying down]
  SEMI-RECUMBENT: [semi-supine]
LAT:
  LEFT: [l]
  RIGHT: [r]
  BILATERAL: [both]
LOC:
  ORAL CAVITY: [oral, mouth]
  AXILLA: [axillary, armpit]
  EAR: [aural]
  RECTUM: [rectal]
  TYMPANIC MEMBRANE: [tympanic]
SPECTYPE:
  STOOL: [feces, faeces]
  CEREBROSPINAL FLUID: [csf]
CNTMODE:
  IN PERSON: [on site, clinic, clinic visit, face to face]
  TELEPHONE CALL: [phone, telephone, phone call]
ROUTE:
  ORAL: [po, by mouth, orally, per os, mouth]
  INTRAVENOUS: [iv]
  INTRAMUSCULAR: [im]
  SUBCUTANEOUS: [sc, sq, subq, subcut, under the skin]
  SUBLINGUAL: [sl]
  RESPIRATORY (INHALATION): [inhaled, inhalation, inh, respiratory]
  NASAL: [intranasal]
  RECTAL: [pr]
  TOPICAL: [top]
  TRANSDERMAL: [td]
  UNKNOWN: [unk]
FRM:
  TABLET: [tab, tabs, tablets]
  CAPSULE: [cap, caps, capsules]
  INJECTION: [inj]
  INJECTION, SOLUTION: [solution for injection]
  TABLET, FILM COATED: [film-coated tablet]
  SOLUTION: [soln]
FREQ:
  QD: [daily, once daily, once a day, every day, once per day, od, 1x daily, 1x/day, 1 time per day, once every day,
    1 x day, q day, qday, 1/day]
  BID: [twice daily, twice a day, twice per day, two times a day, bd, 2x daily, 2x/day, 2 times per day, 2 times a day,
    two times daily, 2/day]
  TID: [three times daily, three times a day, three times per day, tds, 3x daily, 3x/day, 3 times per day,
    3 times a day, 3/day]
  QID: [four times daily, four times a day, four times per day, qds, 4x daily, 4x/day, 4 times per day, 4 times a day]
  2 TIMES PER WEEK: [twice weekly, twice a week, biw]
  3 TIMES PER WEEK: [three times a week, three times weekly, tiw]
  QOD: [every other day, alternate days]
  PRN: [as needed, as required, when needed, when required, if needed]
  ONCE: [single dose, one time, once only, stat]
  QAM: [every morning, in the morning]
  QHS: [at bedtime, bedtime, hs]
  QN: [nightly, every night, at night]
  QM: [monthly, every month, once a month, once monthly]
  EVERY WEEK: [weekly, once weekly, once a week, qw, q1w]
  EVERY 2 WEEKS: [q2w, fortnightly, every other week, every two weeks]
  EVERY 3 WEEKS: [q3w]
  EVERY 4 WEEKS: [q4w]
  Q4H: [every 4 hours]
  Q6H: [every 6 hours]
  Q8H: [every 8 hours]
  Q12H: [every 12 hours]
  UNKNOWN: [unk]
VSRESU: &measures
  beats/min: [bpm, beats per minute, beats/minute, beat/min]
  breaths/min: [breaths per minute, breaths/minute, breath/min, brpm]
  C: [celsius, degc, degrees c, degrees celsius, centigrade, cel]
  F: [fahrenheit, degf, degrees f, degrees fahrenheit]
  cm: [centimeter, centimeters, centimetre, centimetres]
  m: [meter, meters, metre, metres]
  in: [inch, inches, in_i]
  kg: [kgs, kilogram, kilograms]
  LB: [lbs, pound, pounds, lb_av]
  mmHg: [millimeters of mercury, millimetres of mercury]
  kg/m2: [kg/m^2, kgm2]
  "%": [percent, pct]
UNIT:
  <<: *measures
  mg: [milligram, milligrams, mgs, milligramme]
  g: [gram, grams, gm]
  ug: [mcg, microgram, micrograms]
  mL: [milliliter, milliliters, millilitre, millilitres, cc]
  IU: [international unit, international units]
  U: [unit, units]
  TABLET: [tab, tabs, tablets]
  CAPSULE: [cap, caps, capsules]
  PUFF: [puffs]
  s: [sec, secs, seconds]
  ms: [msec]
  mm/h: [mm/hr]
  /min: [1/min, per minute, per min]
  fraction of 1: [fraction]
  # Units that are numerically the same as the term.
  10^9/L: [10^3/uL, 10^3/mm3, thou/uL, K/uL, GI/L, /nL]
  10^12/L: [10^6/uL, 10^6/mm3, mill/uL, M/uL, TI/L, /pL]
  10^6/L: [/uL, /mm3, cells/uL, cells/mm3]
  ug/L: [ng/mL, mcg/L]
  ng/L: [pg/mL]
  mg/L: [ug/mL]
  mIU/L: [uIU/mL]
  mU/L: [uU/mL]
  umol/L: [mcmol/L, micromol/L]
  mL/min/1.73 m2: [mL/min/1.73, mL/min/1.73m^2]
DSCAT:
  DISPOSITION EVENT: [disposition]
  PROTOCOL MILESTONE: [milestone]
PROTMLST:
  INFORMED CONSENT OBTAINED: [informed consent, informed consent signed, consent, consented, consent signed,
    consent obtained, icf signed, signed informed consent]
  RANDOMIZED: [randomised, randomization, randomisation, subject randomized, subject randomised]
  ENTERED INTO TRIAL: [enrolled, enrolment, enrollment]
NCOMPLT:
  ADVERSE EVENT: [ae, adverse events, adverse experience, side effect, side effects]
  COMPLETED: [complete, completer, completed study, study completed, protocol completed, completed the study,
    completed treatment, treatment completed, completed per protocol, finished, normal completion]
  DEATH: [died, dead, deceased, subject died, patient died]
  LACK OF EFFICACY: [no efficacy, insufficient efficacy, lack of effect]
  LOST TO FOLLOW-UP: [ltfu, lost, lost to fu, loss to follow-up]
  PHYSICIAN DECISION: [investigator decision, investigator's decision, physician's decision, pi decision]
  PROGRESSIVE DISEASE: [disease progression, progression]
  SCREEN FAILURE: [screen fail, screening failure, screen failed, failed screening, scrnfail, screenfail]
  STUDY TERMINATED BY SPONSOR: [sponsor terminated study, terminated by sponsor]
  WITHDRAWAL BY SUBJECT: [withdrew consent, consent withdrawn, withdrawn consent, subject withdrew,
    subject withdrew consent, patient withdrew, patient withdrew consent, subject decision, patient decision,
    subject request, withdrawal by participant, withdrawal by patient, voluntary withdrawal, participant decision,
    patient request, own request]
ARMNULRS:
  SCREEN FAILURE: [screen fail, screening failure, screen failed, scrnfail, screenfail]
  NOT ASSIGNED: [notassgn, unassigned, not randomized, not randomised]
  ASSIGNED, NOT TREATED: [not treated, nottrt]
