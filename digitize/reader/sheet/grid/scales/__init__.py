"""What the lines stand for: every possible answer is scored, and one function weighs them all.

Scores are rough natural logarithms of odds, so the lead of the best answer says how sure it is.
"""
