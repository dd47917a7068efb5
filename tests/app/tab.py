"""The page, as a user handles it."""

import re
from io import BytesIO
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

# A cold Numba cache on a busy machine takes minutes.
PATIENCE_MS = 400_000
expect.set_options(timeout=PATIENCE_MS)


class Tab:
    def __init__(self, page, url):
        self.page, self.complaints, self.requests = page, [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda line: line.type == "error" and self.complaints.append(line.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda socket: self.requests.append(socket.url))
        self.clock, self.alert = page.locator(".pt-clock"), page.get_by_role("alert")
        self.picture = page.locator(".pt-picture img:last-child")
        page.goto(url)
        self.shows(0)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def box(self, label):
        return self.page.get_by_role("textbox", name=label, exact=True)

    def menu(self, label):
        return self.page.locator(".v-select", has=self.page.get_by_text(label, exact=True))

    def press(self, name):
        self.button(name).click()

    def type(self, label, text):
        self.box(label).fill(str(text))
        self.box(label).press("Enter")

    def pick(self, label, option):
        self.menu(label).click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def slide(self, label, fraction):
        track = self.page.locator(".pt-dial", has=self.box(label)).locator(".v-slider")
        size = track.bounding_box()
        track.click(position={"x": fraction * size["width"], "y": size["height"] / 2})

    def open(self, view):
        self.page.get_by_role("tab", name=view).click()
        expect(self.picture).to_have_attribute("alt", re.compile(f"^{view},"))

    def shows(self, step):
        """Wait until the clock and the picture are both at this step."""
        expect(self.picture).to_have_attribute("alt", re.compile(f"at step {step:,}$"))
        expect(self.clock).to_contain_text(f"Step {step:,} of")

    def passes(self, step):
        """Wait until the clock is past this step."""
        self.page.wait_for_function(
            r"""step => document.querySelector(".pt-clock").textContent
                .replaceAll(",", "").match(/Step (\d+)/)?.[1] > step""",
            arg=step,
        )

    def play_to(self, step):
        self.press("▶")
        self.shows(step)

    def download(self, name):
        with self.page.expect_download() as arrived:
            self.page.get_by_role("button", name=name).click()
        assert arrived.value.suggested_filename == name
        return Path(arrived.value.path()).read_bytes()

    def metrics(self):
        return pd.read_csv(BytesIO(self.download("metrics.csv")))
