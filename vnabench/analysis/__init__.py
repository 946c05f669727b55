"""What is read off a network: quantities and limits."""
