"""Cases made from the networks that users keep in PyPSA and MATPOWER."""
