"""Benchmarks of svmlit beside its peers. `make bench` runs them."""
