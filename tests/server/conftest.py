import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import launch
from tests.programs import Server

expect.set_options(timeout=60_000)


@pytest.fixture
def data(tmp_path):
    """A data folder that is past its first use, so that no examples are made."""
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / ".index.json").write_text("{}")
    return tmp_path / "data"


@pytest.fixture
def server(data):
    with Server("serve", "--data", data, "--speed", 60) as running:
        yield running


@pytest.fixture
def visit():
    """Opens pages, each as another person. Any console error fails the test."""
    errors = []
    with sync_playwright() as playwright:
        browser = launch(playwright)

        def open_page(url, width=1366, height=768):
            page = browser.new_page(viewport={"width": width, "height": height})
            page.set_default_timeout(60_000)
            page.on("console", lambda message: message.type == "error" and errors.append(message.text))
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.on("request", lambda request: "//127.0.0.1:" in request.url or errors.append(request.url))
            page.goto(url)
            return page

        open_page.errors = errors
        yield open_page
        assert errors == []
        browser.close()
