"""Removes an infant from all that a workspace stores."""
