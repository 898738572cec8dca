"""Tables as people save them: the one reader, and a writer that is safe for spreadsheets."""
