"""The `parhyp` command."""
