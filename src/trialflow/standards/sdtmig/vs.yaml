name: VS
label: Vital Signs
class: findings
topic: VSTESTCD
keys: [USUBJID, VSTESTCD, VISITNUM, VSDTC, VSTPTNUM]
spellings: [vs, vit, vital, vitals, vital signs, anthropometry, vitl]
# name: [label, type, core, codelists...]
variables:
  STUDYID: [Study Identifier, Char, Req]
  DOMAIN: [Domain Abbreviation, Char, Req]
  USUBJID: [Unique Subject Identifier, Char, Req]
  VSSEQ: [Sequence Number, Num, Req]
  VSGRPID: [Group ID, Char, Perm]
  VSSPID: [Sponsor-Defined Identifier, Char, Perm]
  VSTESTCD: [Vital Signs Test Short Name, Char, Req]
  VSTEST: [Vital Signs Test Name, Char, Req]
  VSCAT: [Category for Vital Signs, Char, Perm]
  VSSCAT: [Subcategory for Vital Signs, Char, Perm]
  VSPOS: [Vital Signs Position of Subject, Char, Perm, POSITION]
  VSORRES: [Result or Finding in Original Units, Char, Exp]
  VSORRESU: [Original Units, Char, Exp, VSRESU]
  VSSTRESC: [Character Result/Finding in Std Format, Char, Exp]
  VSSTRESN: [Numeric Result/Finding in Standard Units, Num, Exp]
  VSSTRESU: [Standard Units, Char, Exp, VSRESU]
  VSSTAT: [Completion Status, Char, Perm, ND]
  VSREASND: [Reason Not Performed, Char, Perm]
  VSLOC: [Location of Vital Signs Measurement, Char, Perm, LOC]
  VSLAT: [Laterality, Char, Perm, LAT]
  VSLOBXFL: [Last Observation Before Exposure Flag, Char, Exp, NY]
  VSBLFL: [Baseline Flag, Char, Perm, NY]
  VSDRVFL: [Derived Flag, Char, Perm, NY]
  VSTOX: [Toxicity, Char, Perm]
  VSTOXGR: [Standard Toxicity Grade, Char, Perm]
  VSCLSIG: ["Clinically Significant, Collected", Char, Perm, NY]
  VISITNUM: [Visit Number, Num, Exp]
  VISIT: [Visit Name, Char, Perm]
  VISITDY: [Planned Study Day of Visit, Num, Perm]
  TAETORD: [Planned Order of Element within Arm, Num, Perm]
  EPOCH: [Epoch, Char, Perm, EPOCH]
  VSDTC: [Date/Time of Measurements, Char, Exp]
  VSDY: [Study Day of Vital Signs, Num, Perm]
  VSTPT: [Planned Time Point Name, Char, Perm]
  VSTPTNUM: [Planned Time Point Number, Num, Perm]
  VSELTM: [Planned Elapsed Time from Time Point Ref, Char, Perm]
  VSTPTREF: [Time Point Reference, Char, Perm]
  VSRFTDTC: [Date/Time of Reference Time Point, Char, Perm]
# Places to which a converted result is rounded.
decimals: 2
# Each test has its name, NCI code, other spellings and standard unit. `from` holds [factor] or [factor, offset]
# per collected unit: standard = (collected + offset) * factor.
# `usual` is the range of adult values per unit, which tells the unit when none was collected.
tests:
  SYSBP:
    name: Systolic Blood Pressure
    code: C25298
    spellings: [sbp, systolic, systolic bp, sys, sys bp, syst, bps, systolic pressure, syst bp, sysp, sys press]
    unit: mmHg
    qualifiers: [POS, LAT]
    usual: {mmHg: [50, 280]}
  DIABP:
    name: Diastolic Blood Pressure
    code: C25299
    spellings: [dbp, diastolic, diastolic bp, dia, dia bp, diast, bpd, diastolic pressure, dias, dias bp, diast bp,
      diap, dia press]
    unit: mmHg
    qualifiers: [POS, LAT]
    usual: {mmHg: [20, 180]}
  MAP:
    name: Mean Arterial Pressure
    code: C49679
    unit: mmHg
    qualifiers: [POS]
    usual: {mmHg: [30, 200]}
  PULSE:
    name: Pulse Rate
    code: C49676
    spellings: [pul, puls, pr, pls, pulse rt, prate]
    unit: beats/min
    qualifiers: [POS]
    usual: {beats/min: [20, 250]}
  HR:
    name: Heart Rate
    code: C49677
    unit: beats/min
    qualifiers: [POS]
    usual: {beats/min: [20, 250]}
  RESP:
    name: Respiratory Rate
    code: C49678
    spellings: [rr, resp rate, respiration, respiration rate, respirations, breathing rate, respiratory]
    unit: breaths/min
    qualifiers: [POS]
    usual: {breaths/min: [4, 80]}
  TEMP:
    name: Temperature
    code: C174446
    spellings: [tmp, body temperature, body temp]
    unit: C
    from: {F: [0.5555555555555556, -32]}
    qualifiers: [LOC]
    usual: {C: [30, 45], F: [86, 113]}
  HEIGHT:
    name: Height
    code: C25347
    spellings: [ht, hgt, body height, stature, hght, body ht]
    unit: cm
    from: {in: [2.54], m: [100]}
    usual: {cm: [120, 220], in: [47, 87], m: [1.2, 2.2]}
  WEIGHT:
    name: Weight
    code: C25208
    spellings: [wt, wgt, body weight, wght, bw, body wt, bwt]
    unit: kg
    from: {LB: [0.45359237], g: [0.001]}
    usual: {kg: [35, 120], LB: [100, 330]}
  BMI:
    name: Body Mass Index
    code: C16358
    unit: kg/m2
    usual: {kg/m2: [10, 80]}
  BSA:
    name: Body Surface Area
    code: C25157
    unit: m2
    usual: {m2: [0.2, 3.5]}
  WSTCIR:
    name: Waist Circumference
    code: C100948
    spellings: [waist, waist circ]
    unit: cm
    from: {in: [2.54]}
    usual: {cm: [60, 200], in: [20, 59]}
  HIPCIR:
    name: Hip Circumference
    code: C100947
    spellings: [hip, hip circ]
    unit: cm
    from: {in: [2.54]}
    usual: {cm: [70, 200], in: [25, 69]}
  HDCIRC:
    name: Head Circumference
    code: C81255
    spellings: [head circ]
    unit: cm
    from: {in: [2.54]}
    usual: {cm: [28, 70], in: [11, 27]}
  OXYSAT:
    name: Oxygen Saturation
    code: C60832
    spellings: [spo2, sao2, o2 sat, o2sat, o2 saturation, pulse oximetry]
    unit: "%"
    usual: {"%": [50, 100]}
# Columns named for a pair of tests: a shared unit or position, or both results as 120/80.
pairs:
  bp: [SYSBP, DIABP]
  blood pressure: [SYSBP, DIABP]
