# The built-in indicators, in the form that study.yaml uses under `monitoring`. Weights go by flag.
kris:
  adverse_events:
    label: Adverse events per day on study
    numerator: {table: adverse_events}
    denominator: &days {table: subjects, sum: days}
    direction: both
    min_denominator: 30
    weights: {-2: 32, -1: 16, 1: 1, 2: 2}
    gsm: {id: kri0001, thresholds: [-2, -1, 2, 3]}
  serious_adverse_events:
    label: Serious adverse events per day on study
    numerator: {table: adverse_events, where: {serious: Y}}
    denominator: *days
    direction: both
    min_denominator: 30
    weights: {-2: 8, 1: 4, 2: 8}
    gsm: {id: kri0002, thresholds: [-2, -1, 2, 3]}
  minor_deviations:
    label: Non-important deviations per day on study
    numerator: {table: deviations, where: {major: N}}
    denominator: *days
    direction: both
    min_denominator: 30
    weights: {-2: 8, -1: 4, 1: 8, 2: 16}
    gsm: {id: kri0003}
  major_deviations:
    label: Important deviations per day on study
    numerator: {table: deviations, where: {major: Y}}
    denominator: *days
    direction: both
    min_denominator: 30
    weights: &heavy {1: 16, 2: 32}
    gsm: {id: kri0004}
  severe_labs:
    label: Laboratory results of grade 3 or more
    numerator: {table: lab_grades, where: {grade: {at_least: 3, at_most: 4}}}
    denominator: {table: lab_grades, where: {grade: {at_least: 0, at_most: 4}}}
    type: binary
    gsm: {id: kri0005, min_numerator: 10}
  study_discontinuation:
    label: Subjects who left the study
    numerator: &left {table: study_ends, where: {completed: N}, distinct: subject}
    denominator: &enrolled {table: subjects}
    type: binary
    weights: *heavy
    gsm: {id: kri0006, min_numerator: 3}
  treatment_discontinuation:
    label: Subjects who stopped treatment
    numerator: {table: treatment_ends, where: {completed: N}, distinct: subject}
    denominator: *enrolled
    type: binary
    weights: *heavy
    gsm: {id: kri0007, min_numerator: 3}
  query_rate:
    label: Queries per data point
    numerator: &queries
      table: queries
      where: {status: &raised {none_of: [Cancelled, Canceled, Candidate, Deleted]}}
    denominator: &data_points {table: data_points, sum: count}
    gsm: {id: kri0008, min_numerator: 30}
  slow_queries:
    label: Queries open for over 30 days
    numerator: {table: queries, where: {status: *raised, age_days: {above: 30}}}
    denominator: {table: queries, where: {status: *raised, age_days: {known: true}}}
    type: binary
    gsm: {id: kri0009, min_numerator: 30}
  late_entry:
    label: Forms entered after over 10 days
    numerator: {table: data_entry, where: {lag_days: {above: 10}}}
    denominator: {table: data_entry, where: {lag_days: {known: true}}}
    type: binary
    gsm: {id: kri0010, min_numerator: 30}
  data_changes:
    label: Data points that were changed
    numerator: {table: data_points, where: {changes: {above: 0}}, sum: count}
    denominator: {table: data_points, where: {changes: {known: true}}, sum: count}
    type: binary
    gsm: {id: kri0011, min_numerator: 100}
  screen_failure:
    label: Screen failures
    numerator: &failed {table: screening, where: {enrolled: N}, population: screened}
    denominator: &screened {table: screening, where: {enrolled: {known: true}}, population: screened}
    type: binary
    direction: both
    min_denominator: 3
    weights: {1: 8, 2: 16}
    gsm: {id: kri0012}

  enrolment_limit:
    label: Enrolment against that expected by now
    numerator: {table: sites, sum: enrolled}
    denominator: {table: sites, sum: expected}
    method: limit
    low: 0.7
    high: 1.3
    min_subjects: 0
    min_denominator: 3
  screen_failure_limit:
    label: Screen failures, fixed limit
    numerator: *failed
    denominator: *screened
    type: binary
    method: limit
    high: 0.4
  withdrawal_limit:
    label: Withdrawals, fixed limit
    numerator: *left
    denominator: *enrolled
    type: binary
    method: limit
    high: 0.2
  deviation_limit:
    label: Deviations per subject, fixed limit
    numerator: {table: deviations}
    denominator: *enrolled
    method: limit
    high: 0.5
  query_limit:
    label: Queries per data point, fixed limit
    numerator: *queries
    denominator: *data_points
    method: limit
    high: 0.05
  sae_reporting_limit:
    label: SAEs that waited over 24 hours for a report
    numerator: {table: sae_reports, where: {hours: {above: 24}}, population: screened}
    denominator: {table: sae_reports, where: {hours: {known: true}}, population: screened}
    type: binary
    method: limit
    high: 0
    min_subjects: 0

qtls:
  primary_endpoint_missing:
    label: Primary endpoint missing
    numerator: {table: endpoints, where: {missing: Y}}
    denominator: {table: endpoints}
    action_level: 0.03
    limit: 0.05
  major_deviations:
    label: Subjects with a major deviation
    numerator: {table: deviations, where: {major: Y}, distinct: subject}
    denominator: *enrolled
    action_level: 0.07
    limit: 0.1
  lost_to_follow_up:
    label: Lost to follow-up
    numerator: {table: study_ends, where: {lost: Y}, distinct: subject}
    denominator: *enrolled
    action_level: 0.1
    limit: 0.15
  non_compliant_sites:
    label: Sites with critical non-compliance
    numerator: {table: findings, where: {severity: CRITICAL}, distinct: site, population: screened}
    denominator: {table: sites}
    action_level: 0.05
    limit: 0.1
  ineligibility:
    label: Ineligible subjects enrolled
    numerator: {table: ineligible, distinct: subject}
    denominator: *enrolled
    historical_rate: 0.03
  study_discontinuation:
    label: Subjects who left the study
    numerator: *left
    denominator: *enrolled
    historical_rate: 0.07

rates:
  study_discontinuation:
    label: Subjects who left the study
    numerator: *left
    denominator: *enrolled
    threshold: 0.2
