"""The default American solver. docs/american.md describes the method."""
