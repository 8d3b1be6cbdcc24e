"""What the messages of IEEE 1609.2.1 are: requests, responses, downloads and elector lists."""
