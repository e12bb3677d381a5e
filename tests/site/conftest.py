import shutil
from urllib.parse import urlparse

import pytest
from playwright.sync_api import sync_playwright

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="session")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "google-chrome", "chromium-browser")))
    path = next(found, None)
    assert path, "these tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def page(browser):
    """It can reach only this machine. `faults` lists what it was refused or failed to load."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(180_000)
    page.faults = []

    def refuse(route):
        page.faults.append(f"outside: {route.request.url}")
        route.abort()

    page.route(lambda url: urlparse(url).hostname != "127.0.0.1", refuse)
    page.on("pageerror", lambda error: page.faults.append(str(error)))
    page.on("response", lambda reply: reply.status < 400 or page.faults.append(reply.url))
    yield page
    page.close()
