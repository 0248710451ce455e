"""What leaves the laboratory: exports, plots and certificates. These only read journals."""
