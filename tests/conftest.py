import pytest
from hypothesis import HealthCheck, settings
from pacing import pace

pytest.register_assert_rewrite("executors", "proving")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def tiny_tasks(monkeypatch):
    """Tiny tasks make threads, local search and rising bounds all take part."""
    pace(
        monkeypatch,
        first_slice=20_000,
        local_slice=60_000,
        warm_up=50_000,
        pass_delay=0,
    )


@pytest.fixture
def short_turns(monkeypatch):
    """Many tasks and callbacks, however fast the machine is."""
    pace(monkeypatch, tick_seconds=0, remote_slice=4_000_000)
