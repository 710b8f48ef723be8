name: VS
keys: [USUBJID, VSTESTCD, VISITNUM, VSDTC, VSTPTNUM]
spellings: [vs, vit, vital, vitals, vital signs, anthropometry, vitl]
# Places to which a converted result is rounded.
decimals: 2
# Each test has its other spellings and standard unit. `from` holds [factor] or [factor, offset]
# per collected unit: standard = (collected + offset) * factor.
# `usual` is the range of adult values per unit, which tells the unit when none was collected.
tests:
  SYSBP:
    spellings: [sbp, systolic, systolic bp, sys, sys bp, syst, bps, systolic pressure, syst bp, sysp, sys press]
    unit: mmHg
    qualifiers: [POS, LAT]
    usual: {mmHg: [50, 280]}
  DIABP:
    spellings: [dbp, diastolic, diastolic bp, dia, dia bp, diast, bpd, diastolic pressure, dias, dias bp, diast bp,
      diap, dia press]
    unit: mmHg
    qualifiers: [POS, LAT]
    usual: {mmHg: [20, 180]}
  MAP:
    unit: mmHg
    qualifiers: [POS]
    usual: {mmHg: [30, 200]}
  PULSE:
    spellings: [pul, puls, pr, pls, pulse rt, prate]
    unit: beats/min
    qualifiers: [POS]
    usual: {beats/min: [20, 250]}
  HR:
    unit: beats/min
    qualifiers: [POS]
    usual: {beats/min: [20, 250]}
  RESP:
    spellings: [rr, resp rate, respiration, respiration rate, respirations, breathing rate, respiratory]
    unit: breaths/min
    qualifiers: [POS]
    usual: {breaths/min: [4, 80]}
  TEMP:
    spellings: [tmp, body temperature, body temp]
    unit: C
    from: {F: [0.5555555555555556, -32]}
    qualifiers: [LOC]
    usual: {C: [30, 45], F: [86, 113]}
  HEIGHT:
    spellings: [ht, hgt, body height, stature, hght, body ht]
    unit: cm
    from: {in: [2.54], m: [100]}
    usual: {cm: [120, 220], in: [47, 87], m: [1.2, 2.2]}
  WEIGHT:
    spellings: [wt, wgt, body weight, wght, bw, body wt, bwt]
    unit: kg
    from: {LB: [0.45359237], g: [0.001]}
    usual: {kg: [35, 120], LB: [100, 330]}
  BMI:
    unit: kg/m2
    usual: {kg/m2: [10, 80]}
  BSA:
    unit: m2
    usual: {m2: [0.2, 3.5]}
  WSTCIR:
    spellings: [waist, waist circ]
    unit: cm
    from: {in: [2.54]}
    usual: {cm: [60, 200], in: [20, 59]}
  HIPCIR:
    spellings: [hip, hip circ]
    unit: cm
    from: {in: [2.54]}
    usual: {cm: [70, 200], in: [25, 69]}
  HDCIRC:
    spellings: [head circ]
    unit: cm
    from: {in: [2.54]}
    usual: {cm: [28, 70], in: [11, 27]}
  OXYSAT:
    spellings: [spo2, sao2, o2 sat, o2sat, o2 saturation, pulse oximetry]
    unit: "%"
    usual: {"%": [50, 100]}
# Columns named for a pair of tests: a shared unit or position, or both results as 120/80.
pairs:
  bp: [SYSBP, DIABP]
  blood pressure: [SYSBP, DIABP]
