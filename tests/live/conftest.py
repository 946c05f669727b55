import asyncio
import warnings
from types import SimpleNamespace

import pytest

from vnabench import VnabenchWarning


@pytest.fixture(autouse=True)
def _quick_and_quiet(monkeypatch):
    monkeypatch.setattr("vnabench.live.page._STEP_SECONDS", 0.0)
    # uvicorn ends in ticks of 0.1 s, which every test would wait for two or three times.
    hurried = {**vars(asyncio), "sleep": lambda seconds: asyncio.sleep(seconds / 10)}
    monkeypatch.setattr("uvicorn.server.asyncio", SimpleNamespace(**hurried))
    warnings.simplefilter("ignore", VnabenchWarning)
