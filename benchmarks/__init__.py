"""Speed and reliability, measured against peers. Run `python -m benchmarks`."""
