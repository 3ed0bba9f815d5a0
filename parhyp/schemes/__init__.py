"""The numerical methods, one folder per family."""
