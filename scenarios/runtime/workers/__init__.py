"""Other processes to run on: this computer's, or a Dask cluster's."""

from nashgrid.scenarios.runtime.workers.parcels import WorkerLost
from nashgrid.scenarios.runtime.workers.pool import Workers, check_workers, workers

__all__ = ["WorkerLost", "Workers", "check_workers", "workers"]
