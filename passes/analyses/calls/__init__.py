"""What calls do."""
