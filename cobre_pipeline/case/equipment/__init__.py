"""The equipment other than hydro plants."""
