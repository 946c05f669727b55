import warnings

import pytest

from vnabench import VnabenchWarning


@pytest.fixture(autouse=True)
def _quick_and_quiet(monkeypatch):
    monkeypatch.setattr("vnabench.live.page._STEP_SECONDS", 0.0)
    warnings.simplefilter("ignore", VnabenchWarning)
