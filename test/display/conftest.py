"""Chromium on the live page of a run that the test plays itself."""

import shutil
from contextlib import ExitStack, closing

import pytest

from watched import WatchedRun

LAPTOP = {"width": 1366, "height": 768}


@pytest.fixture(scope="module")
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-background-networking"])


@pytest.fixture
def watch(chromium):
    """Gives a site's `WatchedRun`, whose page is not yet open. Any error in a script fails the test."""
    errors = []
    with ExitStack() as stack:
        context = stack.enter_context(closing(chromium.new_context(viewport=LAPTOP, has_touch=True)))
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error.stack))
        yield lambda site, **options: stack.enter_context(closing(WatchedRun(site, page, **options)))
    assert not errors
