"""Pages, opened from disk in headless Chromium."""

import shutil

import pytest

from support.needs import need

MARKUP = '<img src=x onerror="document.title=1"></script><b>Town</b> & co'


def chromium():
    return need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = chromium()
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Opens a page. At the end of the test, it must have had no error and made no request."""
    page, problems = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on(
        "request",
        lambda request: (
            request.is_navigation_request()
            or request.url.startswith(("data:", "blob:"))
            or problems.append(request.url)
        ),
    )

    def go(path):
        page.goto(path.as_uri())
        return page

    yield go
    page.close()
    assert problems == []


def drawn(page):
    script = "plots => plots.filter(p => p.querySelector('.js-line, .bars .point')).map(p => p.id)"
    return page.eval_on_selector_all(".plot", script)


def cells(page, table):
    return page.eval_on_selector_all(
        f"#{table} tbody tr", "rows => rows.map(r => [...r.cells].map(c => c.textContent))"
    )
