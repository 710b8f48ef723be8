# prefect work-pool create local --type process --overwrite
# prefect --no-prompt deploy --all
# prefect worker start --pool local
name: trialflow
pull: []

deployments:
  - name: on-demand
    description: Raw exports to SDTM. A worker runs in a temporary folder, so give `study` as an absolute path.
    entrypoint: trialflow.flows.sdtm.build_sdtm
    work_pool:
      name: local
