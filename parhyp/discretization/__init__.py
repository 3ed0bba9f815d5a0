"""What runs a scheme on a grid: fields, passes and their executor, closures and sources."""
