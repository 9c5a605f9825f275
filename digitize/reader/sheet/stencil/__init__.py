"""Calibration from a stencil: its marks give the geometry, felt-pen dots the scales, a tape the identity."""

from digitize.reader.sheet.stencil.reading import StencilReading, calibrate_stencil

__all__ = ["StencilReading", "calibrate_stencil"]
