"""What all finite-volume methods share: reconstruction, Riemann solvers, balance, positivity."""
