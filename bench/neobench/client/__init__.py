"""Reads and submits to a board that `neobench serve` runs elsewhere."""

from neobench.client.server import Server

__all__ = ["Server"]
