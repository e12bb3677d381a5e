"""Independent values to test against. Nothing here calls the library."""
