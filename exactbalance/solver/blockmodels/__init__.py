"""The search for relaxed balance, in which each block of ties between two clusters has a sign of its own."""
