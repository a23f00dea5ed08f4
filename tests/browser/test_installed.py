"""The built wheel, away from the checkout."""

import subprocess
import sys
import zipfile

import pytest
from playwright.sync_api import expect

from tests.browser.driving import ROOT, go, serve, visit

pytestmark = pytest.mark.browser


def test_the_wheel_holds_the_whole_app(page, tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    where = subprocess.check_output(
        [sys.executable, "-c", "import emcore; print(emcore.__file__)"], cwd=site, text=True
    )
    assert where.startswith(str(site))
    with serve([sys.executable, "-m", "emcore", "--port"], cwd=site) as (url, _):
        visit(page, f"{url}/mixture")
        expect(page.locator(".js-plotly-plot")).to_be_visible()
        go(page, "Data")
        # The default is 200 MB, so this shows that the packaged settings were found.
        expect(page.get_by_text("100MB per file")).to_be_visible()
