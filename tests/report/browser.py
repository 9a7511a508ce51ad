"""A page in headless Chromium or Firefox, with what the tests do to it."""

import shutil

from selenium import webdriver
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

# The names that each browser may have, and its driver's.
PROGRAMS = {
    "chromium": (["chromium", "google-chrome"], "chromedriver"),
    "firefox": (["firefox-esr", "firefox"], "geckodriver"),
}
DESKTOP = 1280
# This runs before the page's own scripts. The page's security policy forbids every request, so an
# attempt at one shows as a violation.
_RECORD_FAULTS = """() => {
  window.faults = [];
  addEventListener("error", (event) => faults.push(event.message));
  addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));
  addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
  console.error = console.warn = (...parts) => faults.push(parts.join(" "));
}"""


def installed(name):
    """The paths of a browser and its driver, or None. Selenium is never left to download them."""
    browsers, driver = PROGRAMS[name]
    paths = next(filter(None, map(shutil.which, browsers)), None), shutil.which(driver)
    return paths if all(paths) else None


def launch(name, downloads):
    browser, driver = installed(name)
    options = webdriver.ChromeOptions() if name == "chromium" else webdriver.FirefoxOptions()
    options.binary_location, options.enable_bidi = browser, True
    options.add_argument("--headless")
    if name == "chromium":
        for flag in ("--no-sandbox", "--disable-dev-shm-usage"):  # as a container needs
            options.add_argument(flag)
        saving = {
            "download.default_directory": str(downloads),
            "profile.default_content_setting_values.automatic_downloads": 1,
        }
        options.add_experimental_option("prefs", saving)
        return webdriver.Chrome(options, webdriver.ChromeService(driver))
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(downloads))
    options.set_preference("browser.download.alwaysOpenPanel", False)
    # Without a screen, Firefox would say that it has no mouse.
    options.set_preference("ui.primaryPointerCapabilities", 6)
    return webdriver.Firefox(options, webdriver.FirefoxService(driver))


class Page:
    """One tab, which all the tests of a browser share."""

    def __init__(self, driver, downloads):
        self.driver, self.downloads, self.width = driver, downloads, None
        driver.script.pin(_RECORD_FAULTS)

    def open(self, path, width=DESKTOP):
        """At its start view. Loading takes a second, so a page that is open is only reset."""
        if width != self.width:
            size = {"width": width, "height": 900}
            tab = self.driver.current_window_handle
            self.driver.browsing_context.set_viewport(context=tab, viewport=size)
            self.width = width
        if self.driver.current_url.partition("#")[0] == path.as_uri():
            self.js("history.replaceState(null, '', '#'), dispatchEvent(new Event('hashchange'))")
        else:
            self.driver.get(path.as_uri())
        self.wait(lambda: self.js("chart.layout.width === chart.clientWidth"))
        return self

    def js(self, expression, *arguments):
        return self.driver.execute_script(f"return ({expression})", *arguments)

    def wait(self, condition):
        return WebDriverWait(self.driver, 20, poll_frequency=0.02).until(lambda _: condition())

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        """As a reader sees them, so with nothing of what is hidden."""
        found = self.js(
            "[...document.querySelectorAll(arguments[0])].filter((one) => one.checkVisibility())"
            ".map((one) => one.innerText ?? one.textContent)",
            selector,
        )
        return [" ".join(text.split()) for text in found]

    def text(self, selector):
        return " ".join(self.texts(selector))

    def names(self):
        return self.texts("#rows th button")

    def row(self, name):
        return self.js(
            "[...rows.children].find((row) => "
            "(row.querySelector('button') ?? row.firstChild).textContent === arguments[0])",
            name,
        )

    def row_text(self, name):
        return " ".join(self.js("arguments[0].innerText", self.row(name)).split())

    def click(self, target):
        target = self.find(target) if isinstance(target, str) else target
        self.js("arguments[0].scrollIntoView({ block: 'center' })", target)
        target.click()

    def show(self, name):
        self.click(self.row(name).find_element(By.TAG_NAME, "button"))

    def tick(self, name):
        self.click(self.row(name).find_element(By.TAG_NAME, "input"))

    def select(self, selector, text):
        Select(self.find(selector)).select_by_visible_text(text)

    def search(self, text):
        self.find("#search").clear()
        self.find("#search").send_keys(text)

    def press(self, *keys):
        ActionChains(self.driver).send_keys(*keys).perform()

    def drawn(self, meta):
        """The days and values of each trace of this kind."""
        return self.js(
            "chart.data.filter((one) => one.meta === arguments[0]).map((one) => [one.x, one.y])",
            meta,
        )

    def point_at(self, day):
        """Actions that begin with the pointer over this date, in the panel of R_t."""
        panel = self.find("#chart .nsewdrag[data-subplot='xy']")
        offset = self.js(
            "arguments[0].scrollIntoView({ block: 'center' }), "
            "chart._fullLayout.xaxis.d2p(arguments[1]) - chart._fullLayout.xaxis._length / 2",
            panel,
            day,
        )
        return ActionChains(self.driver, 0).move_to_element_with_offset(panel, round(offset), 0)

    def download(self, selector, name):
        path = self.downloads / name
        path.unlink(missing_ok=True)
        self.click(selector)
        self.wait(lambda: list(self.downloads.iterdir()) == [path] and path.stat().st_size)
        return path.replace(self.downloads.parent / f"saved-{name}")
