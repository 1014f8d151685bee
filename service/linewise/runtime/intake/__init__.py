"""From a message to the live state: decode, de-duplicate, apply and commit."""
