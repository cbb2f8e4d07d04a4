"""What a case is, and the rules that it obeys."""
