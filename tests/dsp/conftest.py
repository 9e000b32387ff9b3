import sys
from contextlib import contextmanager
from unittest import mock

import pytest

from sonometer.runtimes import numpy_ulab
from sonometer.runtimes.meter import FirmwareMeter
from tests.dsp.signals import InProcessMeter


@pytest.fixture
def float32_ulab():
    """Makes `ulab` importable, in the chip's single precision, for one test."""
    with mock.patch.dict(sys.modules, numpy_ulab.modules()):
        yield


@pytest.fixture(params=["fixed", "ulab in float32"])
def open_meter(request, micropython):
    """Opens a meter on each engine as a chip runs it: viper integers, and 32-bit floats."""

    @contextmanager
    def in_float32(bands="third", equaliser=None):
        yield InProcessMeter(bands, equaliser, "ulab")

    if request.param == "fixed":
        return lambda bands="third", equaliser=None: FirmwareMeter("micropython", bands, equaliser)
    request.getfixturevalue("float32_ulab")
    return in_float32
