"""The script that Streamlit runs for every view of a page."""

from neobench_leaderboard.views.site import show_site

show_site()
