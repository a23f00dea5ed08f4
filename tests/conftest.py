import os
from pathlib import Path

import pytest

REAL_DATA = Path(os.environ.get("EMCORE_DATA", Path(__file__).parents[2] / "shared" / "data"))
_browser_outcomes = []


@pytest.fixture(scope="session")
def real_data():
    if not REAL_DATA.is_dir():
        pytest.skip("the third-party tables are absent: set EMCORE_DATA to their folder")
    return REAL_DATA


@pytest.fixture(scope="session")
def data_folder():
    return Path(__file__).parent / "data"


def pytest_runtest_logreport(report):
    required = "browser" in report.keywords and "real_data" not in report.keywords
    if required and (report.when == "call" or report.skipped):
        _browser_outcomes.append(report.outcome)


def pytest_sessionfinish(session):
    ran = _browser_outcomes and "skipped" not in _browser_outcomes
    if os.environ.get("EMCORE_REQUIRE_BROWSER") and not ran:
        print("\nThe browser tests are required, and did not all run.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
