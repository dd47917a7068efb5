"""The page, as a user handles it."""

import re
import tomllib
from io import BytesIO
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)
QUIET_CHROMIUM = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PLUGINS = """
import peakturn

@peakturn.imitation_rule
def page_threshold(gain, at=0.1):
    return 1.0 if gain > at else 0.0

@peakturn.device
def page_thrifty(cost, cooperation, reward=2.0):
    return cost - reward * cooperation

@peakturn.adoption_process
def page_fad(share):
    return 0.01 + 0.2 * share, 0.05

@peakturn.scheduler
def page_late(day, spare=0):
    return (day.appliances.latest - spare).clip(day.appliances.earliest).astype(int)
"""
_CHART = "element => peakturnECharts.getInstanceByDom(element)"


class Tab:
    def __init__(self, page):
        self.page, self.complaints, self.requests = page, [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda line: line.type == "error" and self.complaints.append(line.text))
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda socket: self.requests.append(socket.url))
        self.root = page.locator(".pt-page")
        self.alert = self.root.get_by_role("alert")
        self.clock, self.stage, self.status, self.notes, self.household, self.comparison = (
            page.locator(f".pt-{name}")
            for name in ("clock", "stage", "status", "notes", "household", "comparison")
        )

    def button(self, name):
        return self.root.get_by_role("button", name=name, exact=True)

    def control(self, label):
        return self.root.get_by_label(label, exact=True)

    def press(self, name):
        self.button(name).click()

    def type(self, label, text):
        self.control(label).fill(str(text))
        self.control(label).press("Enter")

    def pick(self, label, option):
        self.control(label).select_option(label=option)

    def tick(self, label, is_on=True):
        """A frame that was already on its way shows the old state until the server has replied."""
        expect(self.control(label)).to_be_checked(checked=not is_on)
        self.control(label).click()
        expect(self.control(label)).to_be_checked(checked=is_on)

    def remark(self, label):
        """What the page says under a control."""
        control = self.root.locator(".pt-control", has=self.page.get_by_label(label, exact=True))
        return control.locator(".pt-remark")

    def facts(self):
        """Those of the chosen household."""
        names, values = (self.household.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
        return dict(zip(names, values, strict=True))

    def choose(self, household):
        self.type("Household", household)
        expect(self.household.get_by_role("heading")).to_have_text(f"Household {household}")

    def unfold(self, table):
        self.root.locator("summary", has_text=table).click()

    def upload(self, name, content):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.root.locator("input[type=file]").set_input_files(file)
        return self.root.locator(".pt-upload").filter(has_text=name).first

    def upload_refused(self, name, content):
        card = self.upload(name, content)
        expect(card).to_contain_text("Nothing was changed")
        return card

    def open(self, view):
        self.root.get_by_role("tab", name=view).click()
        expect(self.root.get_by_role("tabpanel", name=view)).to_be_visible()
        self.drawn()

    def drawn(self):
        """Wait until the browser has drawn what it has."""
        self.page.wait_for_function("frames => !frames.left--", arg={"left": 3})

    def shows(self, step, of=None):
        """Wait until the clock and the charts are both at this step."""
        end = r"[\d,]+" if of is None else f"{of:,}"
        expect(self.clock).to_have_text(re.compile(f"^Step {step:,} of {end}$"))
        expect(self.stage).to_have_attribute("data-step", str(step))

    def passes(self, step):
        self.page.wait_for_function(
            "step => +document.querySelector('.pt-stage').dataset.step > step", arg=step
        )

    def play_to(self, step):
        self.press("▶")
        self.shows(step)

    def chart(self, title):
        return self.root.get_by_role("figure", name=title, exact=True)

    def series(self, title):
        """The points that the library has been given, by the name of their series."""
        self.drawn()
        script = f"""element => {{
            const chart = ({_CHART})(element), shapes = chart.getZr().storage.getDisplayList(true);
            return [...chart.getOption().series, ...shapes.filter(s => s.live).map(s => s.live)];
        }}"""
        found = self.chart(title).locator(".pt-canvas").evaluate(script)
        return {each["id"]: {"data": each.get("at")} | each for each in found}

    def point(self, title, x, y):
        """Where a chart has these values, for ``hover`` or ``click``."""
        self.drawn()
        canvas = self.chart(title).locator(".pt-canvas")
        script = f"(element, at) => ({_CHART})(element).convertToPixel('grid', at)"
        return canvas, dict(zip("xy", canvas.evaluate(script, [x, y]), strict=True))

    def span(self, title):
        self.drawn()
        script = f"element => ({_CHART})(element).getOption().xAxis[0]"
        axis = self.chart(title).locator(".pt-canvas").evaluate(script)
        return axis["min"], axis["max"]

    def download(self, name):
        with self.page.expect_download() as arrived:
            self.press(f"Download {name}")
        assert arrived.value.suggested_filename == name
        return Path(arrived.value.path()).read_bytes()

    def metrics(self):
        return pd.read_csv(BytesIO(self.download("metrics.csv")))

    def settings(self):
        return tomllib.loads(self.download("scenario.toml").decode())
