"""Looking after a workspace: finding damage, backing it up, and erasing an infant."""
