"""The constants that pace a search, which tests change to reach rare turns quickly.

They decide when things happen and never the answer. Only this module knows where they
live.
"""

CONSTANTS = {
    "first_slice": "_proof.scheduler._FIRST_SLICE",
    "local_slice": "_proof.scheduler._LOCAL_SLICE",
    "remote_slice": "_proof.scheduler._REMOTE_SLICE",
    "dispatch_work": "_proof.scheduler._DISPATCH_WORK",
    "small_node": "_proof.cells.problem._SMALL_NODE",
    "drain_seconds": "_proof.scheduler._DRAIN_SECONDS",
    "warm_up": "_proof.planner._WARM_UP",
    "pass_delay": "_proof.planner._PASS_DELAY",
    "save_seconds": "_proof.checkpoint._SECONDS_APART",
    "tick_seconds": "_run.run._TICK_SECONDS",
    "grace_seconds": "_utils.stopping._GRACE_SECONDS",
    "small_fit": "_proof.models.problem._SMALL_FIT",
    "recount_seconds": "_run.pool._RECOUNT_SECONDS",
    "silence_seconds": "_run.pool._SILENCE_SECONDS",
    "first_log_seconds": "_display.progress._FIRST_LOG_SECONDS",
    "connect_seconds": "cli._search_flags._CONNECT_SECONDS",
}


def pace(monkeypatch, **values):
    for name, value in values.items():
        monkeypatch.setattr(f"ucurve.{CONSTANTS[name]}", value)
