"""Timings beside a peer, and accuracy over the whole stress grid."""
