# Deploys the flows to an existing Prefect server and a process work pool named stlf. Its worker needs stlf
# installed, and the workspace on a local disk.
#
#   export STLF_WORKSPACE=/srv/stlf/grid STLF_TIMEZONE=America/New_York
#   prefect --no-prompt deploy --all --prefect-file deployments/prefect.yaml
#
# For a second workspace, copy this file and change the two names.
name: stlf

# The flows come from the installed package, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "."

definitions:
  shared: &shared
    parameters:
      workspace: "{{ $STLF_WORKSPACE }}"
    work_pool:
      name: stlf
      job_variables:
        # Prefect looks for flows/ in the working folder first, so that must not be one of yours.
        working_dir: "{{ $STLF_WORKSPACE }}/.stlf"
        env:
          DO_NOT_TRACK: "1"
    # After downtime one run catches up, and the other late ones are cancelled.
    concurrency_limit:
      limit: 1
      collision_strategy: CANCEL_NEW

deployments:
  - <<: *shared
    name: hourly
    entrypoint: flows.hourly.hourly
    schedules:
      # Not cron, which would skip the hour that repeats when clocks go back. In a zone that is not a whole
      # number of hours from UTC, put its offset in the anchor, such as +05:30.
      - interval: 3600
        anchor_date: "2024-01-01T00:05:00+00:00"
        timezone: "{{ $STLF_TIMEZONE }}"

  - <<: *shared
    name: daily
    entrypoint: flows.daily.daily
    schedules:
      # The hour here must be forecast.daily_issue_hour of stlf.toml.
      - cron: "5 0 * * *"
        timezone: "{{ $STLF_TIMEZONE }}"
