"""Boards that need no server: a folder in git, and the static site that is built from it."""
