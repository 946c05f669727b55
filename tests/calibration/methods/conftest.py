import warnings

import pytest

from vnabench import VnabenchWarning


@pytest.fixture(autouse=True)
def no_false_alarm():
    """A warning that a test does not expect fails it."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", VnabenchWarning)
        yield
