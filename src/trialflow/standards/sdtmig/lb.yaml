name: LB
label: Laboratory Test Results
class: findings
topic: LBTESTCD
keys: [USUBJID, LBTESTCD, LBSPEC, VISITNUM, LBDTC, LBTPTNUM]
spellings: [lb, lab, labs, laboratory, chemistry, chem, biochemistry, hematology, haematology, hema, urinalysis,
  bloods, blood test, blood tests, heme, cbc, coagulation]
# name: [label, type, core, codelists...]
variables:
  STUDYID: [Study Identifier, Char, Req]
  DOMAIN: [Domain Abbreviation, Char, Req]
  USUBJID: [Unique Subject Identifier, Char, Req]
  LBSEQ: [Sequence Number, Num, Req]
  LBGRPID: [Group ID, Char, Perm]
  LBREFID: [Specimen ID, Char, Perm]
  LBSPID: [Sponsor-Defined Identifier, Char, Perm]
  LBTESTCD: [Lab Test or Examination Short Name, Char, Req]
  LBTEST: [Lab Test or Examination Name, Char, Req]
  LBTSTCND: [Test Condition, Char, Perm]
  LBBDAGNT: [Binding Agent, Char, Perm]
  LBTSTOPO: [Test Operational Objective, Char, Perm]
  LBCAT: [Category for Lab Test, Char, Exp]
  LBSCAT: [Subcategory for Lab Test, Char, Perm]
  LBORRES: [Result or Finding in Original Units, Char, Exp]
  LBORRESU: [Original Units, Char, Exp, UNIT]
  LBRESSCL: [Result Scale, Char, Perm]
  LBRESTYP: [Result Type, Char, Perm]
  LBCOLSRT: [Collected Summary Result Type, Char, Perm]
  LBORNRLO: [Reference Range Lower Limit in Orig Unit, Char, Exp]
  LBORNRHI: [Reference Range Upper Limit in Orig Unit, Char, Exp]
  LBLLOD: [Lower Limit of Detection, Char, Perm]
  LBSTRESC: [Character Result/Finding in Std Format, Char, Exp]
  LBSTRESN: [Numeric Result/Finding in Standard Units, Num, Exp]
  LBSTRESU: [Standard Units, Char, Exp, UNIT]
  LBSTNRLO: [Reference Range Lower Limit-Std Units, Num, Exp]
  LBSTNRHI: [Reference Range Upper Limit-Std Units, Num, Exp]
  LBSTNRC: [Reference Range for Char Rslt-Std Units, Char, Perm]
  LBNRIND: [Reference Range Indicator, Char, Exp, NRIND]
  LBSTAT: [Completion Status, Char, Perm, ND]
  LBREASND: [Reason Test Not Done, Char, Perm]
  LBNAM: [Vendor Name, Char, Perm]
  LBLOINC: [LOINC Code, Char, Perm]
  LBSPEC: [Specimen Type, Char, Perm, SPECTYPE]
  LBSPCCND: [Specimen Condition, Char, Perm]
  LBSPCUFL: [Specimen Usability for the Test, Char, Perm, NY]
  LBMETHOD: [Method of Test or Examination, Char, Perm]
  LBANMETH: [Analysis Method, Char, Perm]
  LBTMTHSN: [Test Method Sensitivity, Char, Perm]
  LBLOBXFL: [Last Observation Before Exposure Flag, Char, Exp, NY]
  LBBLFL: [Baseline Flag, Char, Perm, NY]
  LBFAST: [Fasting Status, Char, Perm, NY]
  LBDRVFL: [Derived Flag, Char, Perm, NY]
  LBTOX: [Toxicity, Char, Perm]
  LBTOXGR: [Standard Toxicity Grade, Char, Perm]
  LBCLSIG: ["Clinically Significant, Collected", Char, Perm, NY]
  VISITNUM: [Visit Number, Num, Exp]
  VISIT: [Visit Name, Char, Perm]
  VISITDY: [Planned Study Day of Visit, Num, Perm]
  TAETORD: [Planned Order of Element within Arm, Num, Perm]
  EPOCH: [Epoch, Char, Perm, EPOCH]
  LBDTC: [Date/Time of Specimen Collection, Char, Exp]
  LBENDTC: [End Date/Time of Specimen Collection, Char, Perm]
  LBDY: [Study Day of Specimen Collection, Num, Perm]
  LBENDY: [Study Day of End of Observation, Num, Perm]
  LBTPT: [Planned Time Point Name, Char, Perm]
  LBTPTNUM: [Planned Time Point Number, Num, Perm]
  LBELTM: [Planned Elapsed Time from Time Point Ref, Char, Perm]
  LBTPTREF: [Time Point Reference, Char, Perm]
  LBRFTDTC: [Date/Time of Reference Time Point, Char, Perm]
  LBPTFL: [Point in Time Flag, Char, Perm, NY]
  LBPDUR: [Planned Duration, Char, Perm]
# Each test has its name, NCI code, other spellings and standard unit. `from` holds [factor] or [factor, offset]
# per collected unit: standard = (collected + offset) * factor.
tests:
  ALB:
    name: Albumin
    code: C64431
    spellings: [albumin]
    unit: g/L
    from: {g/dL: [10]}
    category: CHEMISTRY
  ALP:
    name: Alkaline Phosphatase
    code: C64432
    spellings: [alk phos, alkphos, alkp, alk phosphatase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  ALT:
    name: Alanine Aminotransferase
    code: C64433
    spellings: [sgpt, alat, alt sgpt, alanine transaminase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  AST:
    name: Aspartate Aminotransferase
    code: C64467
    spellings: [sgot, asat, ast sgot, aspartate transaminase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  GGT:
    name: Gamma Glutamyl Transferase
    code: C64847
    spellings: [gamma gt, ggtp, gamma glutamyltransferase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  LDH:
    name: Lactate Dehydrogenase
    code: C64855
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  CK:
    name: Creatine Kinase
    code: C64489
    spellings: [cpk, creatine phosphokinase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  AMYLASE:
    name: Amylase
    code: C64434
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  LIPASET:
    name: Lipase
    code: C117748
    spellings: [lipase]
    unit: U/L
    from: {IU/L: [1], ukat/L: [60]}
    category: CHEMISTRY
  BILI:
    name: Bilirubin
    code: C38037
    spellings: [total bilirubin, tbili, tbil, total bili]
    unit: umol/L
    from: {mg/dL: [17.1]}
    category: CHEMISTRY
  BILDIR:
    name: Direct Bilirubin
    code: C64481
    spellings: [dbili, conjugated bilirubin]
    unit: umol/L
    from: {mg/dL: [17.1]}
    category: CHEMISTRY
  BILIND:
    name: Indirect Bilirubin
    code: C64483
    spellings: [unconjugated bilirubin]
    unit: umol/L
    from: {mg/dL: [17.1]}
    category: CHEMISTRY
  UREAN:
    name: Urea Nitrogen
    code: C125949
    spellings: [bun, blood urea nitrogen]
    unit: mmol/L
    from: {mg/dL: [0.357]}
    category: CHEMISTRY
  UREA:
    name: Urea
    code: C64815
    unit: mmol/L
    from: {mg/dL: [0.1665]}
    category: CHEMISTRY
  CREAT:
    name: Creatinine
    code: C64547
    spellings: [crea, cre, scr, cr]
    unit: umol/L
    from: {mg/dL: [88.4]}
    category: CHEMISTRY
  CREATCLR:
    name: Creatinine Clearance
    code: C25747
    spellings: [crcl]
    unit: mL/min
    category: CHEMISTRY
  GFRE:
    name: "Glomerular Filtration Rate, Estimated"
    code: C110935
    spellings: [egfr, estimated gfr, estimated glomerular filtration rate]
    unit: mL/min/1.73 m2
    category: CHEMISTRY
  URATE:
    name: Urate
    code: C64814
    spellings: [uric acid, uric]
    unit: umol/L
    from: {mg/dL: [59.48], mmol/L: [1000]}
    category: CHEMISTRY
  GLUC:
    name: Glucose
    code: C105585
    spellings: [glu, fpg, fbg, blood sugar]
    unit: mmol/L
    from: {mg/dL: [0.05551]}
    category: CHEMISTRY
  HBA1CHGB:
    name: Hemoglobin A1C/Hemoglobin
    code: C111207
    unit: "%"
    category: CHEMISTRY
  HBA1C:
    name: Hemoglobin A1C
    code: C64849
    spellings: [a1c, haemoglobin a1c, glycated hemoglobin, glycated haemoglobin, glycosylated hemoglobin]
    unit: "%"
    from: {mmol/mol: [0.09148, 23.5243], fraction of 1: [100]}
    category: CHEMISTRY
  INSULIN:
    name: Insulin
    code: C74788
    unit: pmol/L
    category: CHEMISTRY
  CPEPTIDE:
    name: C-peptide
    code: C74736
    spellings: [c peptide]
    unit: nmol/L
    from: {ug/L: [0.331]}
    category: CHEMISTRY
  CHOL:
    name: Cholesterol
    code: C105586
    spellings: [total cholesterol, total chol, tchol]
    unit: mmol/L
    from: {mg/dL: [0.02586]}
    category: CHEMISTRY
  HDL:
    name: HDL Cholesterol
    code: C105587
    spellings: [hdl c, hdlc, hdl chol]
    unit: mmol/L
    from: {mg/dL: [0.02586]}
    category: CHEMISTRY
  LDL:
    name: LDL Cholesterol
    code: C105588
    spellings: [ldl c, ldlc, ldl chol]
    unit: mmol/L
    from: {mg/dL: [0.02586]}
    category: CHEMISTRY
  TRIG:
    name: Triglycerides
    code: C64812
    spellings: [triglyceride, tg, trigs]
    unit: mmol/L
    from: {mg/dL: [0.01129]}
    category: CHEMISTRY
  SODIUM:
    name: Sodium
    code: C64809
    spellings: [na, sod]
    unit: mmol/L
    from: {mEq/L: [1]}
    category: CHEMISTRY
  K:
    name: Potassium
    code: C64853
    spellings: [pot, potas]
    unit: mmol/L
    from: {mEq/L: [1]}
    category: CHEMISTRY
  CL:
    name: Chloride
    code: C64495
    unit: mmol/L
    from: {mEq/L: [1]}
    category: CHEMISTRY
  BICARB:
    name: Bicarbonate
    code: C74667
    spellings: [hco3]
    unit: mmol/L
    from: {mEq/L: [1]}
    category: CHEMISTRY
  CA:
    name: Calcium
    code: C64488
    spellings: [total calcium]
    unit: mmol/L
    from: {mg/dL: [0.2495], mEq/L: [0.5]}
    category: CHEMISTRY
  MG:
    name: Magnesium
    code: C64840
    unit: mmol/L
    from: {mg/dL: [0.4114], mEq/L: [0.5]}
    category: CHEMISTRY
  PHOS:
    name: Phosphate
    code: C64857
    spellings: [phosphorus, inorganic phosphate]
    unit: mmol/L
    from: {mg/dL: [0.3229]}
    category: CHEMISTRY
  PROT:
    name: Protein
    code: C64858
    spellings: [total protein, tprot]
    unit: g/L
    from: {g/dL: [10], mg/dL: [0.01]}
    category: CHEMISTRY
  CRP:
    name: C Reactive Protein
    code: C64548
    unit: mg/L
    from: {mg/dL: [10]}
    category: CHEMISTRY
  IRON:
    name: Iron
    code: C74679
    unit: umol/L
    from: {ug/dL: [0.179]}
    category: CHEMISTRY
  FERRITIN:
    name: Ferritin
    code: C74737
    unit: ug/L
    category: CHEMISTRY
  TSH:
    name: Thyrotropin
    code: C64813
    spellings: [thyroid stimulating hormone]
    unit: mU/L
    from: {mIU/L: [1]}
    category: CHEMISTRY
  T4FR:
    name: "Thyroxine, Free"
    code: C74786
    spellings: [free t4, ft4, free thyroxine]
    unit: pmol/L
    from: {ng/dL: [12.87]}
    category: CHEMISTRY
  T3FR:
    name: "Triiodothyronine, Free"
    code: C74787
    spellings: [free t3, ft3]
    unit: pmol/L
    from: {ng/L: [1.536]}
    category: CHEMISTRY
  VITB12:
    name: Vitamin B12
    code: C64817
    spellings: [b12, cobalamin]
    unit: pmol/L
    from: {ng/L: [0.7378]}
    category: CHEMISTRY
  PSA:
    name: Prostate Specific Antigen
    code: C17634
    unit: ug/L
    category: CHEMISTRY
  TROPONI:
    name: Troponin I
    code: C74749
    category: CHEMISTRY
  TROPONT:
    name: Troponin T
    code: C74750
    category: CHEMISTRY
  HCG:
    name: Choriogonadotropin Beta
    code: C64851
    spellings: [pregnancy test, beta hcg]
    category: CHEMISTRY
  ALBCREAT:
    name: Albumin/Creatinine
    code: C74761
    spellings: [uacr, acr]
    category: URINALYSIS
  HGB:
    name: Hemoglobin
    code: C64848
    spellings: [hb, haemoglobin]
    unit: g/L
    from: {g/dL: [10], mmol/L: [16.11]}
    category: HEMATOLOGY
  HCT:
    name: Hematocrit
    code: C64796
    spellings: [haematocrit, pcv]
    unit: "%"
    from: {L/L: [100], fraction of 1: [100]}
    category: HEMATOLOGY
  RBC:
    name: Erythrocytes
    code: C51946
    spellings: [red blood cells, red blood cell count, red cell count, rbc count]
    unit: "10^12/L"
    category: HEMATOLOGY
  WBC:
    name: Leukocytes
    code: C51948
    spellings: [white blood cells, white blood cell count, white cell count, leucocytes, wbc count, wcc]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  PLAT:
    name: Platelets
    code: C51951
    spellings: [plt, platelet, platelet count]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  NEUT:
    name: Neutrophils
    code: C63321
    spellings: [anc, neutrophil, absolute neutrophils, absolute neutrophil count]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  LYM:
    name: Lymphocytes
    code: C51949
    spellings: [lymph, absolute lymphocytes]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  MONO:
    name: Monocytes
    code: C64823
    spellings: [absolute monocytes]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  EOS:
    name: Eosinophils
    code: C64550
    spellings: [absolute eosinophils]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  BASO:
    name: Basophils
    code: C64470
    spellings: [absolute basophils]
    unit: "10^9/L"
    from: {"10^6/L": [0.001]}
    category: HEMATOLOGY
  NEUTLE:
    name: Neutrophils/Leukocytes
    code: C64827
    spellings: [neutrophils percent, neut percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  LYMLE:
    name: Lymphocytes/Leukocytes
    code: C64820
    spellings: [lymphocytes percent, lym percent, lymph percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  MONOLE:
    name: Monocytes/Leukocytes
    code: C64824
    spellings: [monocytes percent, mono percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  EOSLE:
    name: Eosinophils/Leukocytes
    code: C64604
    spellings: [eosinophils percent, eos percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  BASOLE:
    name: Basophils/Leukocytes
    code: C64471
    spellings: [basophils percent, baso percent]
    unit: "%"
    from: {fraction of 1: [100]}
    category: HEMATOLOGY
  RETI:
    name: Reticulocytes
    code: C51947
    unit: "10^9/L"
    category: HEMATOLOGY
  MCV:
    name: Ery. Mean Corpuscular Volume
    code: C64799
    spellings: [mean corpuscular volume]
    unit: fL
    category: HEMATOLOGY
  MCH:
    name: Ery. Mean Corpuscular Hemoglobin
    code: C64797
    spellings: [mean corpuscular hemoglobin]
    unit: pg
    category: HEMATOLOGY
  MCHC:
    name: Ery. Mean Corpuscular HGB Concentration
    code: C64798
    spellings: [mean corpuscular hemoglobin concentration]
    unit: g/L
    from: {g/dL: [10]}
    category: HEMATOLOGY
  RDW:
    name: Erythrocytes Distribution Width
    code: C64800
    unit: "%"
    category: HEMATOLOGY
  ESR:
    name: Erythrocyte Sedimentation Rate
    code: C74611
    unit: mm/h
    category: HEMATOLOGY
  ANISO:
    name: Anisocytes
    code: C74797
    spellings: [anisocytosis]
    category: HEMATOLOGY
  MACROCY:
    name: Macrocytes
    code: C64821
    category: HEMATOLOGY
  MICROCY:
    name: Microcytes
    code: C64822
    category: HEMATOLOGY
  POIKILO:
    name: Poikilocytes
    code: C79602
    category: HEMATOLOGY
  POLYCHR:
    name: Polychromasia
    code: C64803
    category: HEMATOLOGY
  PT:
    name: Prothrombin Time
    code: C62656
    unit: s
    category: COAGULATION
  APTT:
    name: Activated Partial Thromboplastin Time
    code: C38462
    unit: s
    category: COAGULATION
  INR:
    name: Prothrombin Intl. Normalized Ratio
    code: C64805
    spellings: [international normalized ratio]
    category: COAGULATION
  FIBRINO:
    name: Fibrinogen
    code: C64606
    unit: g/L
    from: {mg/dL: [0.01]}
    category: COAGULATION
  DDIMER:
    name: D-Dimer
    code: C82621
    category: COAGULATION
  PH:
    name: pH
    code: C45997
    category: URINALYSIS
  SPGRAV:
    name: Specific Gravity
    code: C64832
    spellings: [sg]
    category: URINALYSIS
  KETONES:
    name: Ketones
    code: C64854
    spellings: [ketone]
    category: URINALYSIS
  UROBIL:
    name: Urobilinogen
    code: C64816
    category: URINALYSIS
  NITRITE:
    name: Nitrite
    code: C64810
    category: URINALYSIS
  OCCBLD:
    name: Occult Blood
    code: C74686
    category: URINALYSIS
  COLOR:
    name: Color
    code: C64546
    spellings: [colour]
    category: URINALYSIS
