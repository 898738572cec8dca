"""What is predicted: `Task`, and the built-in tasks, one file each."""
