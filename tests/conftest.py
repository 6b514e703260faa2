import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("proving")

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
    monkeypatch.setattr("ucurve._proof.scheduler._FIRST_SLICE", 20_000)
    monkeypatch.setattr("ucurve._proof.scheduler._LOCAL_SLICE", 60_000)
    monkeypatch.setattr("ucurve._proof.planner._WARM_UP", 50_000)
    monkeypatch.setattr("ucurve._proof.planner._PASS_DELAY", 0)
