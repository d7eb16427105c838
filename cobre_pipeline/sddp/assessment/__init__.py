"""What is checked once training has ended: the cuts, and what the policy costs."""
