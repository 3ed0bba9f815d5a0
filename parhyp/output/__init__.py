"""Reading, storing and showing solutions."""
