"""The report in a real Chromium."""

import pandas as pd
import pytest


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_loads_alone_and_fits(browser, report, awkward, width):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    page.set_default_timeout(120_000)
    problems, requests = [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())

    assert page.locator("h2").first.inner_text() == "The answer"
    assert page.locator(".cards").bounding_box()["y"] < 400
    assert not page.locator("#auc").is_visible()
    page.get_by_text("Area under the ROC curve").click()
    assert page.locator("#auc").is_visible()

    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    decoded = page.evaluate("[...document.images].map(image => image.naturalWidth > 0)")
    assert len(decoded) == page.locator("figure").count() > 10
    assert all(decoded)
    for link in page.locator("nav a").all():
        assert page.locator(link.get_attribute("href")).count() == 1
    assert awkward in page.locator("#false_alarms").inner_text()

    shown = page.locator("#false_alarms td").all_inner_texts()
    rates = pd.read_csv(report.with_name("false_alarms.csv"))["rate"]
    assert [text.split()[0].rstrip("▲▼*") for text in shown] == [f"{100 * r:.1f}" for r in rates]
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
