"""Speed, memory and statistical studies. Run them with `make benchmarks`."""
