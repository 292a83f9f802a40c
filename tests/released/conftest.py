"""What release 1.0.0 offered. Later releases may add to it, so nothing is compared as a whole."""

import shutil
import warnings
from pathlib import Path

import pytest

import lotwise


@pytest.fixture(autouse=True)
def _among_stored_files(tmp_path):
    shutil.copytree(Path(__file__).with_name("stored"), tmp_path, dirs_exist_ok=True)


@pytest.fixture(autouse=True)
def _more_warnings_are_allowed():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lotwise.InputWarning)
        yield
