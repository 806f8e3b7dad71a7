"""A real browser, where there is one."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

# Generous, because a loaded machine is slow. Nothing here measures time.
PATIENCE_MS = 300_000
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="session")
def chromium():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if path is None:
        pytest.skip("the browser tests need chromium on PATH")
    return path


@pytest.fixture
def page(chromium):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1300, "height": 1500})
        page.set_default_timeout(PATIENCE_MS)
        yield page
        browser.close()
