"""Cases made from the bids of an auction."""
