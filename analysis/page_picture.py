"""Take the manual's picture of the page: a small bonus beside a pinned run with the paper's."""

import shutil

from playwright.sync_api import expect, sync_playwright

from analysis.benchmarks.page import HERE, press, served


def main() -> None:
    expect.set_options(timeout=180_000)
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with served(HERE, ["gradual-adoption"]) as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(url)
        expect(page.locator(".pt-clock")).to_contain_text("Step 0")
        press(page, "Pin this run")
        bonus = page.get_by_label("The device's bonus, Ω", exact=True)
        bonus.fill("3")
        bonus.press("Enter")
        expect(page.locator(".pt-verdict")).to_contain_text("With these settings")
        press(page, "▶")
        expect(page.locator(".pt-stage")).to_have_attribute("data-step", "250")
        expect(page.locator(".pt-clock")).to_have_text("Step 250 of 250")
        page.mouse.move(0, 0)
        page.screenshot(path=HERE / "docs/figures/browser.png", animations="disabled")


if __name__ == "__main__":
    main()
