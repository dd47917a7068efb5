"""The widget that holds the charts and the controls, and talks to their script in ``web/``."""

import json
from collections.abc import Mapping, Sequence
from functools import cache, partial
from importlib.resources import files
from math import isfinite
from threading import Event, Thread
from typing import Any

import ipyvue
import traitlets

from peakturn._errors import InputError
from peakturn.app.address import ECHARTS, assets_folder
from peakturn.app.controls import MIDWAY, entered
from peakturn.app.display import Display
from peakturn.app.keys import from_text
from peakturn.app.session import Session
from peakturn.persistence.results import as_csv

_SCRIPTS = ("charts.js", "renderer.js", "components.js", "page.js")
_MAX_ROWS = 2000  # in one frame
_UNSENT = object()


def web_file(name: str) -> str:
    return files("peakturn.app").joinpath("web", name).read_text(encoding="utf-8")


@cache
def _library() -> str:
    """It goes over the widget's own connection, which works in any notebook."""
    return (assets_folder() / ECHARTS).read_text(encoding="utf-8")


class Dashboard(ipyvue.VueTemplate):  # type: ignore[misc]
    """Each action of the script is a method ``_on_<action>``. A notebook can show several views."""

    has_address = traitlets.Bool().tag(sync=True)

    def __init__(self, session: Session, has_address: bool) -> None:
        script = "\n".join(map(web_file, _SCRIPTS))
        template = f"<template>{web_file('page.html')}</template><script>{script}</script>"
        super().__init__(template=template, has_address=has_address)
        self._session, self._setup, self._display = session, session.setup, Display(session)
        self._feeds: dict[str, Feed] = {}
        self._has_news = Event()
        self._has_begun = False
        session.on_change = self._has_news.set
        self._sender = Thread(target=self._keep_sending, daemon=True)
        self._sender.start()

    def end_session(self) -> None:
        """It waits for the sender, as Solara fails on a thread that ends while a page closes."""
        self._session.close()
        self._sender.join(timeout=1)

    def vue_act(self, message: str, buffers: Sequence[memoryview] = ()) -> None:
        details = json.loads(message) | ({"chunk": bytes(buffers[0])} if buffers else {})
        action = getattr(self, f"_on_{details.pop('action')}")
        ticket = details.pop("ticket", None)
        self._session.guarded(lambda: action(**details))
        if ticket:
            self._display.ticket = ticket
            self._has_news.set()

    def _call(self, method: str, *arguments: str) -> None:
        self.send({"method": method, "args": arguments})

    def _keep_sending(self) -> None:
        """Steps that pass while the browser draws are skipped, but never the latest."""
        while self._has_news.wait():
            self._has_news.clear()
            if self._session.closed:
                return
            try:
                self._send_frames()
            except Exception as error:
                if not self._session.closed and (problem := self._session.explain(error)):
                    is_new, self._session.problem = problem != self._session.problem, problem
                    if is_new:
                        self._has_news.set()

    def _send_frames(self) -> None:
        if waiting := [(name, feed) for name, feed in list(self._feeds.items()) if feed.is_waiting]:
            contents = self._display.contents()
            for viewer, feed in waiting:
                if frame := feed.frame(*contents):
                    feed.is_waiting = False
                    self._call("frame", viewer, frame)

    def _on_begin(self, viewer: str, link: str, library: bool) -> None:
        if library:
            self._call("library", viewer, _library())
        if not self._has_begun:
            self._has_begun = True
            self._on_follow(viewer, link)
        self._feeds[viewer] = Feed()

    def _on_ask(self, viewer: str) -> None:
        self._feeds.setdefault(viewer, Feed()).is_waiting = True

    def _on_leave(self, viewer: str) -> None:
        self._feeds.pop(viewer, None)

    def _on_follow(self, viewer: str, link: str) -> None:
        self._session.request(partial(self._setup.follow, link))

    def _on_choose_scenario(self, viewer: str, name: str) -> None:
        self._session.request(partial(self._setup.choose, name))

    def _on_set(self, viewer: str, key: str, text: Any) -> None:
        if key == MIDWAY:
            self._session.request(partial(setattr, self._setup, "midway", text == "true"))
        else:
            self._session.edit(entered(key, text))

    def _on_pin(self, viewer: str, wanted: bool) -> None:
        self._session.request(partial(self._setup.pin, wanted))

    def _on_replicate(self, viewer: str) -> None:
        self._session.request(partial(self._session.replicate, is_asked=True))

    def _on_show(self, viewer: str, view: str) -> None:
        self._display.view = view

    def _on_choose_group(self, viewer: str, text: str) -> None:
        self._display.group = _whole(text) or 0

    def _on_choose_household(self, viewer: str, text: str) -> None:
        self._display.household = _whole(text)

    def _on_choose_cell(self, viewer: str, cell: int) -> None:
        if (frame := self._display.frame) and 0 <= cell < len(frame.cells):
            self._display.household = int(frame.cells[cell])

    def _on_upload(self, viewer: str, name: str, size: int, start: int, chunk: bytes = b"") -> None:
        self._session.receive(name, size, start, chunk)

    def _on_use(self, viewer: str, name: str, label: str) -> None:
        self._session.use(name, label)

    def _on_download(self, viewer: str, name: str) -> None:
        def send() -> None:
            if (run := self._session.finished_building()) is None:
                raise InputError("there is no run to download")
            with run.held():
                text = (
                    as_csv(run.model.metrics) if name == "metrics.csv" else run.scenario.to_toml()
                )
            self._call("file", viewer, name, self._setup.uploads.by_name(text))

        self._session.in_background(send)


def _whole(text: str) -> int | None:
    number = from_text(text, {})
    return number if type(number) is int and number >= 0 else None


class Feed:
    """Remembers what one view of the page was sent, so that each frame holds only what is new."""

    def __init__(self) -> None:
        self.is_waiting = True  # the browser is ready for a frame
        self._serial = 0
        self._parts: dict[str, Any] = {}
        self._rows: dict[str, tuple[object, int]] = {}

    def frame(
        self, parts: Mapping[str, Any], tables: Mapping[str, Sequence[Mapping[str, float]] | None]
    ) -> str | None:
        """JSON, or None if nothing is new. A table is a list of rows that only ever grows."""
        whole, patches = {}, {}
        for name, part in parts.items():
            sent, self._parts[name] = self._parts.get(name, _UNSENT), part
            if part is sent or part == sent:
                continue
            if patch := _patch(sent, part):
                patches[name] = patch
            else:
                whole[name] = part
        rows = {name: new for name, table in tables.items() if (new := self._new(name, table))}
        if not (whole or patches or rows):
            return None
        self._serial += 1
        frame = {"serial": self._serial, "parts": whole, "patches": patches, "rows": rows}
        return json.dumps(_plain(frame), separators=(",", ":"))

    def _new(self, name: str, table: Sequence[Mapping[str, float]] | None) -> dict[str, Any] | None:
        before, start = self._rows.get(name, (None, 0))
        start = start if table is before else 0
        rows = table[start : start + _MAX_ROWS] if table else []
        self._rows[name] = table, start + len(rows)
        if not rows:
            return None if table is before else {"start": 0, "columns": None}
        return {"start": start, "columns": {key: [row[key] for row in rows] for key in rows[0]}}


def _patch(sent: Any, part: Any) -> list[list[int]] | None:
    """The places in a list of whole numbers that have changed, and their values, if few have."""
    if not (type(sent) is type(part) is list and len(sent) == len(part) and type(part[0]) is int):
        return None
    places = [n for n, (old, new) in enumerate(zip(sent, part, strict=True)) if old != new]
    return [places, [part[n] for n in places]] if 3 * len(places) < len(part) else None


def _plain(value: Any) -> Any:
    """Numbers to eight digits, 0 for rounding noise, and ``None`` for those that JSON lacks."""
    if isinstance(value, float):
        return float(f"{round(value, 10):.8g}") if isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
