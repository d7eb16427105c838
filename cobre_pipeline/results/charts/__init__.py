"""Charts. Each is described once, as geometry: a page shows it as SVG, and `plots` paints it for a file."""
