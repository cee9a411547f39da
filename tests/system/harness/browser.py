"""Headless Chromium, for the status page."""

import os
import shutil
import time

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from .wait import wait_until

QUIET = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
    "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Browser:
    """Elements are given by CSS selector, and looked up anew each time."""

    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for argument in QUIET + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(argument)
        options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")),
                                       options=options)

    def close(self):
        self.driver.quit()

    def emulate(self, width, height, scheme="light"):
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": scheme}]})

    def evaluate(self, expression, *arguments):
        return self.driver.execute_script(f"return {expression}", *arguments)

    def texts(self, selector):
        """As shown, with each run of white space as one space."""
        found = self.evaluate(
            "[...document.querySelectorAll(arguments[0])].map(e => e.innerText ?? e.textContent)",
            selector)
        return [" ".join(text.split()) for text in found]

    def wait_text(self, selector, *parts):
        """Return the text of the first element that shows all the parts."""
        __tracebackhide__ = True

        def shown():
            found = [text for text in self.texts(selector) if all(part in text for part in parts)]
            # Each look costs the browser more than a whole update of the page.
            return found[0] if found else time.sleep(0.2)

        return wait_until(shown, f"{selector} to show {parts}")

    def follow(self, name):
        """Click on a device in the overview."""
        wait_until(lambda: self.evaluate(
            "[...document.querySelectorAll('.tile .name')]"
            ".filter(e => e.textContent === arguments[0]).map(e => e.click()).length", name), name)
        self.wait_text(".head h1", name)

    def complaints(self):
        """Script errors and violations of the security policy since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["source"] != "network"]
