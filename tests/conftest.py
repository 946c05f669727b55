import gc
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public measured data that lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the measured data are not beside this checkout")
    return folder


@pytest.fixture(scope="module", autouse=True)
def earlier_garbage(request):
    """Where warnings are errors, a socket that an earlier test abandoned must not be one."""
    if any(mark.args == ("error",) for mark in request.node.iter_markers("filterwarnings")):
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            gc.collect()
