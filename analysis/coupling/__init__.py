"""How the heart rate answers the contractions, as a linear system (Warrick et al.)."""
