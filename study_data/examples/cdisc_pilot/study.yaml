# The CDISC SDTM/ADaM Pilot Project, as pharmaverseraw exports it. Its data belongs to CDISC and is not included.
# Put dm_raw.csv, ae_raw.csv, ds_raw.csv, ec_raw.csv and vs_raw.csv in raw/, then run: trialflow sdtm . --draft
#
# spec.json is the builder's draft from these settings, with the study's own conventions edited in.
# The reason of each edited mapping starts with "Study convention". Pounds are converted with the study's 0.4536.
format: 1
study_id: CDISCPILOT01

conformance:
  waivers:
    - rule: CORE-000022
      dataset: AE
      by: trialflow example
      reason: The published data has events that meet a seriousness criterion and are not marked serious.

sdtm:
  usubjid: "01-{subject}"
  arms:
    - {code: Pbo, name: Placebo}
    - {code: Xan_Lo, name: Xanomeline Low Dose, collected_as: [Xan Low]}
    - {code: Xan_Hi, name: Xanomeline High Dose, collected_as: [Xan High]}
  visits:
    - {name: SCREENING 1, number: 1, day: -7}
    - {name: SCREENING 2, number: 2, day: -1}
    - {name: BASELINE, number: 3, day: 1}
    - {name: AMBUL ECG PLACEMENT, number: 3.5, day: 13}
    - {name: WEEK 2, number: 4, day: 14}
    - {name: WEEK 4, number: 5, day: 28}
    - {name: AMBUL ECG REMOVAL, number: 6, day: 30}
    - {name: WEEK 6, number: 7, day: 42}
    - {name: WEEK 8, number: 8, day: 56}
    - {name: WEEK 12, number: 9, day: 84}
    - {name: WEEK 16, number: 10, day: 112}
    - {name: WEEK 20, number: 11, day: 140}
    - {name: WEEK 24, number: 12, day: 168}
    - {name: WEEK 26, number: 13, day: 182}
    - {name: RETRIEVAL, number: 201, day: 168}
  tables:
    ae_raw:
      columns: {AESCNO: AESCONG}
      decodes:
        IT.AEREL: {Probably Related: PROBABLE, Possibly Related: POSSIBLE, Remote: REMOTE, Not Related: NONE}
    vs_raw:
      columns: {VTLD: VSDTC}
