# How raw columns are named. A name or label is cut into words, each word is replaced by its meaning here, and the
# result is compared with each field's phrases, whatever the order of the words.

meanings:
  action: [acn, act, actn]
  actual: [received]
  administered: [ad, adm, admin, administration, given, dosing, dosed, intake, application, applied, infusion,
    injection]
  actual treatment: [trta, trt01a]
  adjustment: [adj, adjusted, modification]
  age: [agey]
  arm: [group, grp, allocation, allocated, cohort, assignment]
  birth date: [dob, bday, birthday, bdate, bdat]
  birth: [brth, bir, born, bth, brt]
  body: [bod]
  cancer: [can, malignancy]
  category: [cat, panel, battery, profile]
  class: [clas]
  code: [cd, cod]
  coded: [decod, dictionary, standardized, standardised, meddra, whodrug, whodd, who, generic, mdr]
  collection: [col, coll, collected, assessment, assessed, measured, measurement, measurements, exam, examination, draw,
    drawn, sampling, recorded, seen, assess, sampled, obs, observation, observed, captured]
  comment: [comments, comm, note, notes, remarks]
  completed: [comp, compl, complete, completion, completer, cmpl, cmp, finish, finished, completing]
  condition: [cond, conditions, illness, disease, diagnosis, diagnosed, diag, dx]
  congenital: [cong, anomaly, defect, congen]
  consent: [ic, icf, cons, cnst, consented, consnt]
  conventional: [cnv, conv]
  country: [ctry, cntry, cnty, nation, cty]
  date: [dat, dt, dte, dtc, datetime, dttm, dtm, dated, when, dts, dates]
  day: [dd, dy]
  death: [dth, died, dead, deceased, fatal, fatality, mortality]
  death date: [dod]
  criteria: [criterion, crit]
  deleted: []
  disability: [disab, dis, disabling, incapacity]
  discontinuation: [disc, discon, discont, discontinued, discontinuing, withdrawal, withdrawn, withdrew, wd,
    termination, exit, dropout, leaving, left, withdraw, "off", terminated, dc, ceased]
  dose: [dos, dosage, amount, amt, much, strength, dstxt, qty, quantity]
  drug: [drg, medicine, medicines, medication, medications, med, meds, product, therapy, agent]
  end: [en, stop, stopped, stp, ended, resolution, resolved, until, ends, resolve, recovered, cessation, till, thru,
    offset]
  end date: [edt, edat, edate]
  ethnicity: [ethnic, eth, ethn]
  event: [ev, evt, events]
  fasting: [fast, fasted]
  first: []
  flag: [fl, flg, indicator, nrind, abnormal, abn, interpretation, alert, abnormality]
  form: [frm, fm, formulation]
  frequency: [freq, frq, often, interval]
  grade: [gr, grd, toxgr]
  high: [hi, upper, uln, max, maximum, nrhi, ul]
  hospital: [hosp, hospitalization, hospitalisation, hospitalized, hospitalised, admitted, admission, inpatient]
  id: [identifier, "no", num, number, nbr, nr, "#", mnemonic]
  indication: [indc, indic, ind]
  investigator: [inv, pi]
  last: []
  laterality: [lat, side]
  life: [threatening, threat, threatened, thr]
  location: [loc]
  lot: [batch]
  low: [lo, lower, lln, min, minimum, nrlo, ll]
  method: [meth]
  month: [mo, mon, mm, mth]
  name: [nam, nm]
  ongoing: [ongo, ong, continuing, cont, continues, still, active, current, currently]
  other: [oth, othr]
  outcome: [out, outc, outcm]
  overdose: [od]
  performed: [perf, done, occur, occurred, attended, took]
  planned: [plan, assigned, asgn, pln]
  planned treatment: [trtp, trt01p]
  position: [pos, posture, posn]
  preferred: [pref]
  randomization: [rand, rnd, rando, random, randomisation, randomized, randomised]
  range: [ref, reference, normal, norm, limit, rng, ornr]
  report: [rpt]
  reason: [reas, rsn, rea, why]
  relationship: [rel, related, relatedness, relation, causality, caus, causal, attribution, causation, relatability]
  result: [res, rslt, orres, value, val, results, reading, finding, rsl, lborres, vsorres]
  result unit: [orresu]
  route: [rte, rout, rt]
  screening: [scr, scrn, screen, screened]
  serious: [ser, sae, seriousness]
  severity: [sev, intensity, severe]
  sex: [gender, gndr, gend, mf]
  si: [standard, stres, stresn, stresc]
  si unit: [stresu]
  si range: [stnr]
  significant: [sig, clsig, cs, significance]
  site: [centre, center, ctr, cntr, cent, clinic, centres, centers]
  specify: [sp, spec, specified, details, detail]
  specimen: [sample, samp, matrix]
  start: [st, strt, started, onset, ons, begin, beg, began, from, starts, commenced, initiation, initiated, since]
  start date: [sdt, sdat, sdate, ondt]
  status: [stat]
  study: [stud, protocol, prot, trial, project]
  subject: [subj, sub, sbj, patient, pat, participant, part, ptp, subjects, pnt, volunteer, usubj]
  subject id: [pid, ptid, ptno, ptnum, sid, ssid, subjno, subjid, patid, patno, scrno]
  system: [sys]
  term: [verbatim, verb, description, desc, descr, describe, reported, descrip, wording, vt]
  test: [parameter, param, parm, analyte, assay, measure, tst, lbtest, investigation, vstest, determination]
  time: [tim, tm]
  timepoint: [tpt, tmpt, tp, timing]
  total daily dose: [tdd]
  treatment: [trt, treat, tx, rx, trtmt, intervention]
  unit: [units, uom, unt, unts]
  visit: [vis, vst, encounter]
  visit date: [dov]
  year: [yy, yr, yyyy]

# Words that never change what a column is.
filler: [a, an, the, of, for, to, in, on, at, by, with, was, were, is, are, did, does, do, has, have, what, which, how,
  if, please, this, it, and, or, s, signed, signature, informed, obtained, primary, main, taken, taking, use, used, per,
  yn, item, itm, fld, field, var, crf, ecrf, edc, raw, std, int, txt, text, label, decode, decoded, original, orig,
  level, clinically, clinical, early, cause, caused, require, required, requires, prolong, prolonged, involves, involve,
  persistent, resulted, years, yrs, unique, dispensed, str, char, be, been, there, their, being, led, lead, leads,
  considered, select, enter, as, patch, worst, highest, overall, local]

# Words that belong to other things. A column that has one is never taken for a field that lacks it.
foreign: [created, updated, modified, entered, entry, saved, locked, signer, user, oid, seq, sequence, repeat, key,
  page, initials, any, partner, mother, father, parent, previous, prior, next, change, total, duration, timestamp,
  version, query, sdv, not, expected, target, report, receipt, environment, creation, audit, export, exported, extract,
  extracted, loaded, transfer, recv, reviewed, verified, aware, awareness, discharge, expiry, returned, spouse, child,
  family, login, access, lastmod, lastmodified]

# Words that say what kind of value a column holds. A loose match never passes over one of them.
kinds: [date, time, day, month, year, unit, code, id, reason, other, specify, comment, flag, range, low, high, si,
  start, end, first, last, birth, death, planned, actual, result, method, performed, term, category, criteria, action,
  relationship, outcome, concomitant, non, significant, location]

# A column with one of these words is never left out of the spec without a decision.
safety: [serious, death, hospital, life, disability, congenital]

# Tables of these kinds are left alone unless a study adds their domain.
other_domains: [eg, ecg, ekg, electrocardiogram, pe, physical, qs, questionnaire, ie, inclusion, eligibility, dv,
  deviation, deviations, pc, pk, pp, su, substance, pr, procedure, procedures, surgery, sc, accountability, tu, tr, rs,
  ce, fa, ho, query, queries, family, audit, allergy, allergies, social, smoking, dispensing]

# Phrases that can only be the whole name, because one more word would change their meaning.
plain: [date, time, id, name, code, unit, result, type, status, reason, category, form, other, term, flag, day, event,
  test, low, high, specify, performed, drug, treatment, subject, site, study, class, location, condition, start, end]

# `--` stands for the domain. A date's phrases also give its time, day, month and year. Earlier phrases are preferred.
# Fields that are not SDTM variables are listed in docs/builder.md.
fields:
  any:
    STUDY: [study id, study, study name, study code, study ref]
    SUBJECT: [subject, subject id, study subject id, subject code, subject name, subject key, screening id, record id,
      pt, pt id, study id, case id, id, case, person id, enrolment id, enrollment id, subject ref]
    SITE: [site id, site, site code, study site id, study site, investigator site, site name, site abbreviation,
      institution, institution id, location id, site ref]
    VISIT: [visit, visit name, folder name, instance name, instance, event name, redcap event name, study event,
      study visit, visit term, event, folder, visit code, visit id, timepoint, period, data parent, visit type]
    VISITNUM: [visit id, visit code, visit, visit seq, visit sequence, visit order, event id, visit seq id,
      visit sequence id, visit order id]
    --DTC: [collection date, date, specimen date, specimen collection date, test date, performed date, visit date,
      event date, term date]
    --CAT: [category, test category]
    --SCAT: [subcategory]
    --SPID: [id, line id, line, record position, log line, row id]
    --REASND: [reason not performed, reason not collection]
    --LOC: [location, anatomical location]
    --LAT: [laterality]
    --TPT: [timepoint, planned time, time point, planned timepoint, planned time point, timepoint name]
    --TPTNUM: [timepoint id, time point id]
    --METHOD: [method]
    VISITDY: [planned day, visit day, planned visit day, target day, nominal day, scheduled day]
    EPOCH: [epoch, period, phase]
    DELETED: [deleted, deleted form, deleted item, deleted record, deleted row, deleted flag]
    LIVE: [record ongoing]
  subject:
    RFICDTC: [consent date, date consent administered]
    RANDDTC: [randomization date]
    DTHDTC: [death date]
    BRTHDTC: [birth date]
    AGE: [age, age consent, age screening, age baseline, age enrolment, age enrollment, age year, age entry]
    AGEU: [age unit]
    SEX: [sex, sex birth]
    RACE: [race, racial, racial origin, race category, race arm]
    RACEOTH: [race other, race other specify, race specify]
    ETHNIC: [ethnicity, ethnicity arm, hispanic, hispanic latino, ethnicity origin, hispanic origin]
    COUNTRY: [country, country code, site country, country name, country iso]
    ARM: [planned arm, arm, treatment arm, planned treatment, randomization arm, randomization treatment,
      planned treatment arm, arm name, arm term]
    ARMCD: [planned arm code, arm code, treatment arm code, planned treatment code, treatment code,
      randomization arm code, arm short]
    ACTARM: [actual arm, actual treatment, actual treatment arm, act arm, act treatment, actual arm term, act arm term]
    ACTARMCD: [actual arm code, actual treatment code, act arm code]
  DM:
    ARM: [treatment, treatment name, randomization, drug]
    RACEOTH: [other specify]
    ACTARM: [treated, treated arm, treatment administered]
    INVNAM: [investigator, investigator name]
    INVID: [investigator id]
    RFXSTDTC: [first dose date, first treatment date, treatment start date]
    RFXENDTC: [last dose date, last treatment date, treatment end date]
    DMDTC: [screening date, form date]
    DTHFL: [death, death flag]
  events:
    --TERM: [term, event, event term, condition, condition term, event name, name, symptom, problem, effect,
      side effect, experience, complaint, reaction, medical condition, condition procedure, investigator term]
    --DECOD: [preferred term, pt, term pt, pt name, pt term, coded term, coded pt, coded preferred term, coded,
      preferred, coded pt name, coded name, preferred name]
    --PTCD: [pt code, term pt code, preferred term code]
    --LLT: [llt, term llt, llt name, lowest term, coded llt, low term]
    --LLTCD: [llt code, term llt code]
    --HLT: [hlt, term hlt, hlt name, coded hlt]
    --HLTCD: [hlt code, term hlt code]
    --HLGT: [hlgt, term hlgt, hlgt name, coded hlgt, high arm]
    --HLGTCD: [hlgt code, term hlgt code]
    --BODSYS: [body system, body system organ class, organ system, organ class]
    --SOC: [soc, term soc, soc name, system organ class, coded soc, coded system organ class, psoc, system org class]
    --SOCCD: [soc code, term soc code, system organ class code]
    --STDTC: [start date, start, condition date, first date, occurrence date]
    --ENDTC: [end date, end, outcome date, recovery date, discontinuation date]
    --CAT: [type]
    --DTC: [report date, form date]
    --ONGO: [ongoing, condition ongoing, ongoing end]
    --SEV: [severity, max severity, severity grade]
    --TOXGR: [grade, toxicity grade, ctcae grade, ctc grade, ctcae]
    --SER: [serious, serious event, serious criteria]
    --REL: [relationship, relationship drug, relationship treatment]
    --ACN: [action, action drug, action treatment]
    --ACNOTH: [other action]
    --OUT: [outcome]
    --CONTRT: [concomitant treatment, treatment administered, concomitant treatment administered]
    --SDTH: [death, result death, serious death]
    --SLIFE: [life, serious life, serious lt]
    --SHOSP: [hospital, serious hospital]
    --SDISAB: [disability, serious disability, significant disability]
    --SCONG: [congenital, congenital birth, serious congenital, congenital abnormality]
    --SMIE: [medically important, other medically important, important medical, mie]
    --SCRIT: [serious criteria, serious reason, serious category, serious type]
    --SCAN: [cancer]
    --SOD: [overdose]
  interventions:
    --TRT: [treatment, drug, drug name, treatment name, drug administered, treatment administered, term, drug term,
      name, investigational drug, trade name, brand name]
    --DECOD: [preferred name, preferred term, coded name, coded term, coded drug name, coded drug, coded, pt,
      treatment pt, treatment drug, ingredient, preferred, coded preferred, coded preferred name]
    --CLAS: [class, drug class, atc, atc class, atc term, treatment atc, therapeutic class]
    --CLASCD: [atc code, class code, treatment atc code]
    --INDC: [indication, reason, reason drug, condition, condition treated, purpose]
    --DOSE: [dose, dose administered, actual dose, dose result, act dose]
    --DOSU: [dose unit, unit]
    --DOSFRM: [dose form, form, pharmaceutical form, pharm form]
    --DOSFRQ: [frequency, dose frequency, administered frequency, schedule]
    --DOSTOT: [total daily dose, daily dose]
    --ROUTE: [route, administered route, dose route]
    --DOSRGM: [regimen, dose regimen]
    --FAST: [fasting, fasting status]
    --LOT: [lot, lot id]
    --REFID: [kit, kit id, range id]
    --ADJ: [reason dose adjustment, reason adjustment]
    --STDTC: [start date, start, dose start date, treatment start date, first dose date, first dose, first date,
      first administered date]
    --ENDTC: [end date, end, dose end date, treatment end date, last dose date, last dose, last date,
      last administered date, discontinuation date]
    --ONGO: [ongoing]
  EX:
    EXSTDTC: [dose date, administered date, dose administered date, date]
    EXDOSE: [daily dose, total dose, total daily dose]
    EXTRT: [investigational drug, ip, imp]
    EXOCCUR: [performed, administered, dose administered, drug administered, treatment administered]
  DS:
    DSTERM: [term, term status, event term]
    DSDECOD: [coded, coded term, status, event, outcome, milestone, completed status, end status, final status,
      coded status, coded reason, disposition, si term, event type, event code]
    DSREASON: [reason, discontinuation reason, reason not completed, reason end, completed discontinuation reason,
      reason term, reason non completed]
    DSOTHER: [other specify, other, specify, other reason, other reason specify, reason specify]
    DSCOMP: [completed, completed status, status, completed treatment]
    DSSTDTC: [start date, event date, completed discontinuation date, completed date, end date, status date,
      discontinuation date, date, last contact date, last visit date, term date, milestone date, effective date,
      last date]
    DSDTC: [collection date, ds date, visit date, form date, report date]
    DSSTOPDTC: [discontinuation date]
    DTHFL: [death, death flag]
  SV:
    SVSTDTC: [visit date, start date, visit start date, date, event date, collection date, performed date, actual date,
      actual visit date]
    SVENDTC: [end date, visit end date]
    SVOCCUR: [performed, visit performed]
    SVREASOC: [reason not performed, reason missed, reason]
    SVCNTMOD: [contact mode, visit type, mode]
  findings:
    --TEST: [test, test name, test term, name, type, test type, collection type]
    --CAT: [test arm, lab arm, lab type, section, discipline]
    --TESTCD: [test code, code, test id]
    --ORRES: [result, test result, numeric result, conventional result, term result, report result]
    --ORRESU: [unit, result unit, test unit, conventional unit, term unit]
    --SIRES: [si result, si, si numeric result]
    --SIUNIT: [si unit, si result unit]
    --SILOW: [si range low, si low]
    --SIHIGH: [si range high, si high]
    --ORNRLO: [range low, low, conventional low, conventional range low]
    --ORNRHI: [range high, high, conventional high, conventional range high]
    --RANGE: [range]
    --NRIND: [flag, range flag, result flag, high low flag]
    --PERF: [performed, collection, specimen collection, test performed]
    --STAT: [status, not performed, nd, completed status]
    --POS: [position, body position]
    --SPEC: [specimen, specimen type, spec]
    --FAST: [fasting, fasting status]
    --CLSIG: [significant]
    --NAM: [vendor, vendor name]
    --LOINC: [loinc, loinc code]
    --REFID: [accession id, accession, specimen id]

# Fields that may be told from their values alone.
by_values: [SEX, RACE, ETHNIC, --DOSU, --ORRESU, --NRIND, --SEV, --OUT, --ACN, --ROUTE, --DOSFRQ, --DOSFRM, --POS]
