"""The Streamlit leaderboard and its static export."""
