"""Drives a report in a real Chromium, with a real pointer."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

_FLAGS = (
    "--headless",
    # Headless, it would claim to have no mouse, and Plotly would then act as for a finger.
    "--blink-settings=primaryHoverType=2,availableHoverTypes=2,"
    "primaryPointerType=4,availablePointerTypes=4",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


def programs():
    """Return the paths of the browser and its driver, or None for either."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None), shutil.which("chromedriver")


class Browser:
    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location, driver = programs()
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        for flag in (*_FLAGS, *as_root):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.driver = webdriver.Chrome(options, webdriver.ChromeService(driver))
        self.run = self.driver.execute_script

    def close(self):
        self.driver.quit()

    def open(self, path, width=1340, height=920, address=""):
        self.driver.get("about:blank")
        self.resize(width, height)
        self.driver.get(path.as_uri() + address)
        self.until_drawn()

    def resize(self, width, height=920):
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        self.driver.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")

    def press(self, *keys):
        ActionChains(self.driver, duration=0).send_keys(*keys).perform()
        self.until_drawn()

    def boxes(self, selector):
        """Return where the elements that are shown lie in the window."""
        script = (
            "return [...document.querySelectorAll(arguments[0])]"
            ".map(each => each.getBoundingClientRect().toJSON())"
        )
        return [box for box in self.run(script, selector) if box["width"]]

    def lanes(self):
        return self.run("return [...document.querySelectorAll('.lane')].map(l => l.textContent)")

    def until_drawn(self):
        def is_drawn(_):
            self.assert_quiet()
            state = "setTimeout(() => arguments[0](document.body.dataset.state), 50)"
            return self.driver.execute_async_script(state) == "drawn"

        WebDriverWait(self.driver, 120, 0.01).until(is_drawn)
        self.assert_quiet()

    def assert_quiet(self):
        messages = self.driver.get_log("browser")
        assert not messages, messages

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def reveal(self, element):
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        return element

    def click(self, text):
        path = f"//*[self::a or self::button][contains(., '{text}')]"
        self.reveal(self.driver.find_element(By.XPATH, path)).click()
        self.until_drawn()

    def panel(self, title):
        path = f"//div[@class='panel'][.//h3[starts-with(., '{title}')]]"
        return self.driver.find_element(By.XPATH, path)

    def views(self):
        """Return the distinct ranges of the time axes, as Plotly has them."""
        script = "return [...document.querySelectorAll('.graph')].map(p => p.layout.xaxis.range)"
        return [*{tuple(view) for view in self.run(script)}]

    def curves(self, title):
        script = "return arguments[0].querySelector('.graph').data.map(line => [line.x, line.y])"
        return self.run(script, self.panel(title))

    def readout(self, title):
        script = "return [...arguments[0].querySelectorAll('output')].map(each => each.value)"
        return self.run(script, self.panel(title))

    def pointer_at(self, title, t_s, actions=None):
        """Add a move to a time, found from where Plotly has drawn the panel's area."""
        area = self.reveal(self.panel(title)).find_element(By.CSS_SELECTOR, ".nsewdrag")
        ((start_s, end_s),) = self.views()
        right = ((t_s - start_s) / (end_s - start_s) - 0.5) * area.rect["width"]
        actions = actions or ActionChains(self.driver, duration=0)
        return actions.move_to_element_with_offset(area, round(right), 0)

    def drag(self, title, start_s, end_s):
        actions = self.pointer_at(title, start_s).click_and_hold()
        self.pointer_at(title, end_s, actions).release().perform()
        self.until_drawn()
