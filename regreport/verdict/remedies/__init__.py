"""Stage two: findings go in and remedies come out. Each remedy names the checks that call for it."""
