"""Long work in separate processes, which can be watched and cancelled."""

from engine.jobs.job import Job
from engine.jobs.scheduler import Limits, Scheduler, core_count, shared_scheduler

__all__ = ["Job", "Limits", "Scheduler", "core_count", "shared_scheduler"]
