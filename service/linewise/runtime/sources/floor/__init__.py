"""The rules that turn signals into events, whichever protocol brought them."""
