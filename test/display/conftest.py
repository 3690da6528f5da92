"""Chromium on the live page of a run that the test plays itself."""

import shutil
from contextlib import ExitStack, closing

import pytest

from watched import WatchedRun

LAPTOP = {"width": 1366, "height": 768}


@pytest.fixture(scope="module")
def tab():
    """One for all tests of a file, since a new one costs more than most of them."""
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-background-networking"]
        with closing(driver.chromium.launch(executable_path=program, args=flags)) as browser:
            yield browser.new_page(viewport=LAPTOP, has_touch=True)


@pytest.fixture
def watch(tab):
    """Gives a site's `WatchedRun`, whose page is not yet open. Any error in a script fails the test."""

    def note(error):
        errors.append(error.stack)

    errors = []
    tab.set_viewport_size(LAPTOP)
    tab.on("pageerror", note)
    with ExitStack() as stack:
        yield lambda site, **options: stack.enter_context(closing(WatchedRun(site, tab, **options)))
    tab.evaluate("localStorage.clear()")
    tab.remove_listener("pageerror", note)
    assert not errors
