"""What could an analyst change? A file for each kind of move: findings go in and candidates come out."""
