# export TRIALFLOW_FOLDER=/absolute/path/of/a/study/or/portfolio
# prefect work-pool create local --type process --overwrite
# prefect --no-prompt deploy --all
# prefect worker start --pool local
#
# A worker runs in a temporary folder, so every path must be absolute.
# The slugs are those of `trialflow up`, so that either replaces the other's schedules. It pauses them when it stops.
name: trialflow
pull: []

definitions:
  pool: &pool
    name: local

deployments:
  - name: nightly
    description: Every pipeline that the folder allows.
    entrypoint: trialflow.flows.study.run_study
    parameters: {study: "{{ $TRIALFLOW_FOLDER }}"}
    schedules: [{cron: "0 2 * * *", timezone: UTC, slug: run-1}]
    paused: false
    work_pool: *pool

  - name: scoring
    description: Data-quality scores from the operational reports.
    entrypoint: trialflow.flows.scheduled.score_folder
    parameters: {portfolio: "{{ $TRIALFLOW_FOLDER }}"}
    schedules: [{cron: "0 6 * * 1-5", timezone: UTC, slug: run-1}]
    paused: false
    work_pool: *pool

  - name: weekly
    description: Central monitoring of the study, or of each study of the portfolio.
    entrypoint: trialflow.flows.scheduled.monitor_folder
    parameters: {study: "{{ $TRIALFLOW_FOLDER }}"}
    schedules: [{cron: "0 7 * * 1", timezone: UTC, slug: run-1}]
    paused: false
    work_pool: *pool

  - name: on-demand
    description: Raw exports to SDTM. It waits for its review without holding a worker.
    entrypoint: trialflow.flows.sdtm.build_sdtm
    work_pool: *pool

  - name: on-demand
    description: A protocol PDF to USDM.
    entrypoint: trialflow.flows.protocol.extract_protocol
    work_pool: *pool
