"""The later papers' judgements: Valenzuela's ominous contractions, and Maeda's scores and alerts."""
