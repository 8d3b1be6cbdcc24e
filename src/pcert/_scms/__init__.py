"""IEEE 1609.2.1: the messages, and the parties that exchange them."""
