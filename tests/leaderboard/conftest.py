import re
from html import unescape

import pytest
import streamlit as st
from streamlit import config
from streamlit.components.v2.component_manager import BidiComponentManager
from streamlit.testing.v1 import AppTest


class Visit:
    """One page, run without a server or a browser."""

    def __init__(self, page, parameters, downloads):
        script = f"from neobench_leaderboard.views.site import show_page\nshow_page({page!r})"
        self.app = AppTest.from_string(script, default_timeout=120)
        self.app.query_params.update({name: str(value) for name, value in parameters.items()})
        self.downloads = downloads
        self.run()

    def run(self):
        self.downloads.clear()
        self.app.run()
        assert not self.app.exception, "\n".join(self.app.exception[0].stack_trace)
        return self

    def widget(self, kind, label):
        return next(one for one in getattr(self.app, kind) if one.label.startswith(label))

    def press(self, label):
        self.widget("button", label).click()
        return self.run()

    def submit(self, data, name, **fields):
        self.app.file_uploader[0].set_value(("mine.csv", data, "text/csv"))
        for label, value in {"Name": name, **fields}.items():
            self.widget("text_input", label).set_value(value)
        return self.press("Submit")

    @property
    def html(self):
        return "\n".join(
            one.value for one in self.app.main.get("html") if "nb-style" not in one.value
        )

    @property
    def text(self):
        words = unescape(re.sub(r"<[^>]*>", " ", self.html)).split()
        return " ".join([*words, *(one.value for one in self.app.code)])

    @property
    def everything(self):
        """What a visitor receives: each element as it is sent, and each download."""
        sent = [str(one.proto) for one in self.app.main if not hasattr(one, "children")]
        return "\n".join([*sent, *self.downloads.values()])


@pytest.fixture
def listen_on():
    """Tells the pages where their server listens. Nothing is bound."""
    before = config.get_option("server.address")
    yield lambda address: config.set_option("server.address", address)
    config.set_option("server.address", before)


@pytest.fixture
def visit(monkeypatch, listen_on):
    downloads, button = {}, st.download_button

    def noted(label, data, file_name, *arguments, **options):
        downloads[file_name] = data() if callable(data) else data
        return button(label, data, file_name, *arguments, **options)

    monkeypatch.setattr(st, "download_button", noted)
    # Each AppTest would search every installed package for components, of which we use none.
    monkeypatch.setattr(
        BidiComponentManager, "discover_and_register_components", lambda *_, **__: None
    )
    listen_on("127.0.0.1")
    return lambda page, **parameters: Visit(page, parameters, downloads)
