"""Where each paper millimetre lies in a picture: by stencil marks, the printed grid or clicks."""
