"""What a model is, and whether the code behind a result has changed."""
