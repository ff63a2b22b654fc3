"""The exact methods. `search` holds their protocol, and `choice` picks among them."""
