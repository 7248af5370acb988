import os

import pytest

from tests.browser import lab as driver


@pytest.fixture(scope="module")
def browser():
    if driver.find_chromium() is None:
        reason = "needs Chromium on the PATH, or its path in RAINWIDGETS_CHROMIUM"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    with driver.chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    with driver.jupyterlab(tmp_path_factory.mktemp("lab"), browser) as open_notebook:
        yield open_notebook
