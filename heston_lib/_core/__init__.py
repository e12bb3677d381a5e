"""Shared by every floor: argument checks, compilation and vectorisable arithmetic."""
