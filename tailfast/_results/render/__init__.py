"""Reports and tables as text and as HTML. Renderers read data, and import no result."""
