"""A page in a real browser."""

import json
import os
import shutil
from contextlib import contextmanager

import pytest


@contextmanager
def opened_offline(page):
    """Chromium with the page, which must have fetched nothing else and logged no error."""
    from selenium import webdriver

    chromium, chromedriver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and chromedriver):
        pytest.skip("needs Debian's chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium refuses to start as root without it
    for argument in ["--headless", "--disable-dev-shm-usage", "--window-size=1300,900", *offline, *as_root]:
        options.add_argument(argument)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(chromedriver)) as browser:
        browser.get("about:blank")
        browser.get_log("performance")
        browser.get(page.as_uri())
        events = [json.loads(line["message"])["message"] for line in browser.get_log("performance")]
        asked = [e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"]
        assert [url for url in asked if not url.startswith("data:")] == [page.as_uri()]
        assert browser.get_log("browser") == []
        yield browser


def inks(browser):
    """For each image, how many of its values are neither blank nor white."""
    return browser.execute_script(
        """return [...document.images].map(image => {
            const context = new OffscreenCanvas(200, 200).getContext("2d");
            context.drawImage(image, 0, 0, 200, 200);
            return context.getImageData(0, 0, 200, 200).data.filter(x => x > 0 && x < 200).length;
        })"""
    )
