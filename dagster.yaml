# Read by `dagster dev` in this checkout. `cobre-pipeline` writes the same settings into a new Dagster home.
telemetry:
  enabled: false
nux:
  enabled: false
retention:
  sensor:
    purge_after_days: 1
run_monitoring: # ends a run whose process never started
  enabled: true
  start_timeout_seconds: 900
