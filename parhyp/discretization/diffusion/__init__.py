"""The diffusive flux: operators that a scheme's plan takes on, and the rate that limits a step."""
