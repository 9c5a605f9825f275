"""What a sheet looks like: stencils, chart papers and the identity tape."""
