"""Running two programs on many inputs."""
