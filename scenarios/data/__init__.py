"""Users' files, and the cases that are made from them."""
