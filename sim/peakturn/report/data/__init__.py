"""What a user's files hold."""
