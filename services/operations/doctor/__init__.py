"""What `paifang doctor` checks here. No check starts the app or changes anything."""
