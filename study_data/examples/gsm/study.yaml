# The simulated study of Gilead's gsm.core 1.1.3. Put the tables of its `lSource` in raw/, as Raw_AE.parquet and so on.
format: 1
study_id: AA-AA-000-0000
monitoring:
  # gsm's own score, which reproduces its published results. Remove this line for trialflow's default.
  method: gsm
  enrolment: {target: 1000}
  tables:
    subjects:
      file: Raw_SUBJ.parquet
      columns:
        subject: subjid
        alias: subject_nsv
        site: invid
        enrolled: enrollyn
        enrolled_on: enrolldt
        days: timeonstudy
        age: agerep
    sites:
      file: Raw_SITE.parquet
      columns: {site: pi_number, name: city, opened: site_active_dt}
    screening:
      file: Raw_ENROLL.parquet
      columns: {subject: subjid, site: invid, enrolled: enrollyn}
    adverse_events:
      file: Raw_AE.parquet
      columns: {subject: subjid, serious: aeser}
    deviations:
      file: Raw_PD.parquet
      columns: {subject: subjectenrollmentnumber, major: deemedimportant, category: crocategory, date: deviationdate}
    lab_grades:
      file: Raw_LB.parquet
      columns: {subject: subjid, grade: toxgrg_nsv}
    study_ends:
      file: Raw_STUDCOMP.parquet
      columns: {subject: subjid, completed: compyn, reason: compreas}
    treatment_ends:
      file: Raw_SDRGCOMP.parquet
      columns: {subject: subjid, completed: sdrgyn}
    queries:
      file: Raw_QUERY.parquet
      columns: {subject: subjectname, status: querystatus, age_days: queryage}
    data_entry:
      file: Raw_DATAENT.parquet
      columns: {subject: subjectname, lag_days: data_entry_lag}
    data_points:
      file: Raw_DATACHG.parquet
      columns: {subject: subjectname, changes: n_changes}
