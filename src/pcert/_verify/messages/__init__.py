"""The rules for what is signed: its header, its payload, and its signer's right to both."""
