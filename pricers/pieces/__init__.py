"""The finance that several models share, each piece written once."""
