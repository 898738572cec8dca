"""Results that leave a workspace: entry files, their reruns, and boards kept as folders."""
