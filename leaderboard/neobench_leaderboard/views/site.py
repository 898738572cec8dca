"""The frame around every page: navigation, style, and what is shown when something fails."""

from functools import partial
from importlib import import_module

import streamlit as st

from neobench.support.errors import NeobenchError
from neobench_leaderboard.markup import stylesheet
from neobench_leaderboard.views.address import lasting_url, start_page
from neobench_leaderboard.views.common import show, show_error

PAGES = ("leaderboard", "entry", "compare", "cohorts", "submit")
_LAYOUT = """
[data-testid="stMainBlockContainer"] { max-width: 82rem; padding: 4.5rem 2rem 3rem; }
[data-testid="stElementContainer"]:has(#nb-style) { display: none; }
"""


def show_page(name: str) -> None:
    # Streamlit would fetch an emoji or a Material icon for the tab from the internet: give none.
    st.set_page_config(page_title=f"{name.capitalize()} · neobench", layout="wide")
    # Streamlit applies a bare <style> late, after it has laid out the whole page without it.
    st.html(f'<div id="nb-style"><style>{stylesheet()}{_LAYOUT}</style></div>')
    start_page()
    try:
        # On first use, so that the Leaderboard does not wait for the others' plotting libraries.
        import_module(f"neobench_leaderboard.views.{name}").page()
    except NeobenchError as error:
        show_error(error)
    show("parts.footer", lasting_url("" if name == PAGES[0] else name))


def show_site() -> None:
    pages = [
        st.Page(partial(show_page, one), title=one.capitalize(), url_path=one) for one in PAGES
    ]
    st.navigation(pages, position="top").run()
