"""Runs the flows under Prefect: once (`once`), on schedule (`serve`), or on a work pool (prefect.yaml).

The flows, their deployments and prefect.yaml use Prefect's public API. `stlf run` and `stlf serve` depart from it in
the four places below, which is why pyproject.toml allows one minor release of Prefect. Run `make test-system` before
raising that bound.

1. `runner` replaces `prefect.serve()`. After downtime, Prefect's runner starts every late run, oldest first, but only
   the newest is useful. A concurrency limit with CANCEL_NEW would drop the others, but after a kill its slot stays
   taken until the lease expires, and the catch-up run is cancelled. `run_process` starts `python -m prefect.engine`
   with PREFECT__FLOW_RUN_ID, as Prefect's runner does.
2. `prefect_server` runs `create_app` in a thread, and migrates through `provide_database_interface`. Prefect's
   temporary server fires no schedules. It and `prefect server start` are separate processes, which import Prefect
   again and can outlive a killed stlf. For a single run, `recording_app` serves a few of its routers and services.
3. `prefect_server` drains `APILogWorker` and `EventsWorker` before it stops. Prefect drains them at exit, when this
   server is already gone.
4. `environment` calls `refresh_global_settings_context`. The public `temporary_settings` holds in the calling thread
   only, and the server and the alert monitor have their own threads.
"""

import stlf_core  # noqa: F401  (switches telemetry off before Prefect loads)
