"""What the tests and the benchmarks share: real servers, small plants and streams of events."""
