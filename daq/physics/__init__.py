"""Temperature scales and gas properties, in SI units."""
