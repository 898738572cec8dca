"""The routes under `/api/v1`. They apply the rules of the pages, by calling the same code."""
