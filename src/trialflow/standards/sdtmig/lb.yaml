name: LB
keys: [USUBJID, LBTESTCD, LBSPEC, VISITNUM, LBDTC, LBTPTNUM]
spellings: [lb, lab, labs, laboratory, chemistry, chem, biochemistry, hematology, haematology, hema, urinalysis,
  bloods, blood test, blood tests, heme, cbc, coagulation]
# Each test has its other spellings and standard unit. `from` holds [factor] or [factor, offset]
# per collected unit: standard = (collected + offset) * factor.
tests:
  ALB:
    spellings: [albumin]
    unit: g/L
    from: {g/dL: [10]}
    category: CHEMISTRY
  ALP:
    spellings: [alk phos, alkphos, alkp, alk phosphatase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  ALT:
    spellings: [sgpt, alat, alt sgpt, alanine transaminase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  AST:
    spellings: [sgot, asat, ast sgot, aspartate transaminase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  GGT:
    spellings: [gamma gt, ggtp, gamma glutamyltransferase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  LDH:
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  CK:
    spellings: [cpk, creatine phosphokinase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  AMYLASE:
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  LIPASET:
    spellings: [lipase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  BILI:
    spellings: [total bilirubin, tbili, tbil, total bili]
    unit: umol/L
    from: {mg/dL: [17.1]}
    category: CHEMISTRY
  BILDIR:
    spellings: [dbili, conjugated bilirubin]
    unit: umol/L
    from: {mg/dL: [17.1]}
    category: CHEMISTRY
  BILIND:
    spellings: [unconjugated bilirubin]
    unit: umol/L
    from: {mg/dL: [17.1]}
    category: CHEMISTRY
  UREAN:
    spellings: [bun, blood urea nitrogen]
    unit: mmol/L
    from: {mg/dL: [0.357]}
    category: CHEMISTRY
  UREA:
    unit: mmol/L
    from: {mg/dL: [0.1665]}
    category: CHEMISTRY
  CREAT:
    spellings: [crea, cre, scr, cr]
    unit: umol/L
    from: {mg/dL: [88.4]}
    category: CHEMISTRY
  CREATCLR:
    spellings: [crcl]
    unit: mL/min
    category: CHEMISTRY
  GFRE:
    spellings: [egfr, estimated gfr, estimated glomerular filtration rate]
    unit: mL/min/1.73 m2
    category: CHEMISTRY
  URATE:
    spellings: [uric acid, uric]
    unit: umol/L
    from: {mg/dL: [59.48], mmol/L: [1000]}
    category: CHEMISTRY
  GLUC:
    spellings: [glu, fpg, fbg, blood sugar]
    unit: mmol/L
    from: {mg/dL: [0.05551]}
    category: CHEMISTRY
  HBA1CHGB:
    unit: "%"
    category: CHEMISTRY
  HBA1C:
    spellings: [a1c, haemoglobin a1c, glycated hemoglobin, glycated haemoglobin, glycosylated hemoglobin]
    unit: "%"
    from: {mmol/mol: [0.09148, 23.5243], fraction of 1: [100]}
    category: CHEMISTRY
  INSULIN:
    unit: pmol/L
    category: CHEMISTRY
  CPEPTIDE:
    spellings: [c peptide]
    unit: nmol/L
    from: {ug/L: [0.331]}
    category: CHEMISTRY
  CHOL:
    spellings: [total cholesterol, total chol, tchol]
    unit: mmol/L
    from: {mg/dL: [0.02586]}
    category: CHEMISTRY
  HDL:
    spellings: [hdl c, hdlc, hdl chol]
    unit: mmol/L
    from: {mg/dL: [0.02586]}
    category: CHEMISTRY
  LDL:
    spellings: [ldl c, ldlc, ldl chol]
    unit: mmol/L
    from: {mg/dL: [0.02586]}
    category: CHEMISTRY
  TRIG:
    spellings: [triglyceride, tg, trigs]
    unit: mmol/L
    from: {mg/dL: [0.01129]}
    category: CHEMISTRY
  SODIUM:
    spellings: [na, sod]
    unit: mmol/L
    from: {mEq/L: [1]}
    category: CHEMISTRY
  K:
    spellings: [pot, potas]
    unit: mmol/L
    from: {mEq/L: [1]}
    category: CHEMISTRY
  CL:
    unit: mmol/L
    from: {mEq/L: [1]}
    category: CHEMISTRY
  BICARB:
    spellings: [hco3]
    unit: mmol/L
    from: {mEq/L: [1]}
    category: CHEMISTRY
  CA:
    spellings: [total calcium]
    unit: mmol/L
    from: {mg/dL: [0.2495], mEq/L: [0.5]}
    category: CHEMISTRY
  MG:
    unit: mmol/L
    from: {mg/dL: [0.4114], mEq/L: [0.5]}
    category: CHEMISTRY
  PHOS:
    spellings: [phosphorus, inorganic phosphate]
    unit: mmol/L
    from: {mg/dL: [0.3229]}
    category: CHEMISTRY
  PROT:
    spellings: [total protein, tprot]
    unit: g/L
    from: {g/dL: [10], mg/dL: [0.01]}
    category: CHEMISTRY
  CRP:
    unit: mg/L
    from: {mg/dL: [10]}
    category: CHEMISTRY
  IRON:
    unit: umol/L
    from: {ug/dL: [0.179]}
    category: CHEMISTRY
  FERRITIN:
    unit: ug/L
    category: CHEMISTRY
  TSH:
    spellings: [thyroid stimulating hormone]
    unit: mU/L
    from: {mIU/L: [1]}
    category: CHEMISTRY
  T4FR:
    spellings: [free t4, ft4, free thyroxine]
    unit: pmol/L
    from: {ng/dL: [12.87]}
    category: CHEMISTRY
  T3FR:
    spellings: [free t3, ft3]
    unit: pmol/L
    from: {ng/L: [1.536]}
    category: CHEMISTRY
  VITB12:
    spellings: [b12, cobalamin]
    unit: pmol/L
    from: {ng/L: [0.7378]}
    category: CHEMISTRY
  PSA:
    unit: ug/L
    category: CHEMISTRY
  TROPONI:
    category: CHEMISTRY
  TROPONT:
    category: CHEMISTRY
  HCG:
    spellings: [pregnancy test, beta hcg]
    category: CHEMISTRY
  ALBCREAT:
    spellings: [uacr, acr]
    category: URINALYSIS
  HGB:
    spellings: [hb, haemoglobin]
    unit: g/L
    from: {g/dL: [10], mmol/L: [16.11]}
    category: HEMATOLOGY
  HCT:
    spellings: [haematocrit, pcv]
    unit: "%"
    from: {L/L: [100], fraction of 1: [100]}
    category: HEMATOLOGY
  RBC:
    spellings: [red blood cells, red blood cell count, red cell count, rbc count]
    unit: "10^12/L"
    category: HEMATOLOGY
  WBC:
    spellings: [white blood cells, white blood cell count, white cell count, leucocytes, wbc count, wcc]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  PLAT:
    spellings: [plt, platelet, platelet count]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  NEUT:
    spellings: [anc, neutrophil, absolute neutrophils, absolute neutrophil count]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  LYM:
    spellings: [lymph, absolute lymphocytes]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  MONO:
    spellings: [absolute monocytes]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  EOS:
    spellings: [absolute eosinophils]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  BASO:
    spellings: [absolute basophils]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  NEUTLE:
    spellings: [neutrophils percent, neut percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  LYMLE:
    spellings: [lymphocytes percent, lym percent, lymph percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  MONOLE:
    spellings: [monocytes percent, mono percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  EOSLE:
    spellings: [eosinophils percent, eos percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  BASOLE:
    spellings: [basophils percent, baso percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  RETI:
    unit: "10^9/L"
    category: HEMATOLOGY
  MCV:
    spellings: [mean corpuscular volume]
    unit: fL
    category: HEMATOLOGY
  MCH:
    spellings: [mean corpuscular hemoglobin]
    unit: pg
    category: HEMATOLOGY
  MCHC:
    spellings: [mean corpuscular hemoglobin concentration]
    unit: g/L
    from: {g/dL: [10]}
    category: HEMATOLOGY
  RDW:
    unit: "%"
    category: HEMATOLOGY
  ESR:
    unit: mm/h
    category: HEMATOLOGY
  ANISO:
    spellings: [anisocytosis]
    category: HEMATOLOGY
  MACROCY:
    category: HEMATOLOGY
  MICROCY:
    category: HEMATOLOGY
  POIKILO:
    category: HEMATOLOGY
  POLYCHR:
    category: HEMATOLOGY
  PT:
    unit: s
    category: COAGULATION
  APTT:
    unit: s
    category: COAGULATION
  INR:
    spellings: [international normalized ratio]
    category: COAGULATION
  FIBRINO:
    unit: g/L
    from: {mg/dL: [0.01]}
    category: COAGULATION
  DDIMER:
    category: COAGULATION
  PH:
    category: URINALYSIS
  SPGRAV:
    spellings: [sg]
    category: URINALYSIS
  KETONES:
    spellings: [ketone]
    category: URINALYSIS
  UROBIL:
    category: URINALYSIS
  NITRITE:
    category: URINALYSIS
  OCCBLD:
    category: URINALYSIS
  COLOR:
    spellings: [colour]
    category: URINALYSIS
