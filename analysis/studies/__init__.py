"""What an algorithm's parameters do."""
