"""What `predict` says and draws of a new recording, for each task."""
