"""Other processes to run on: this computer's, or a Dask cluster's."""

from scenarios.workers.parcels import WorkerLost
from scenarios.workers.pool import Workers, check_workers, workers

__all__ = ["WorkerLost", "Workers", "check_workers", "workers"]
