"""The code behind scripts/bench. Each file in `suite` is one benchmark."""
