"""What happens in a recording: false signal, the baseline, excursions from it, and contractions."""
