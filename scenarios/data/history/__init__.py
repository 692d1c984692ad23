"""Market history: from downloaded files to even series of price, load and wind."""
