"""Charts. Each is described once, as geometry: a page shows it as SVG, and `picture` paints it for a file."""
