"""Which second is each millimetre of the joined paper? It knows nothing of pixels."""
