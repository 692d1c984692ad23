"""Which prices to report, where a range of them supports the same quantities."""
