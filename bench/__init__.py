"""Benchmarks. docs/running/performance.md has the method."""
