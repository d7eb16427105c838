"""Passes, cuts, risk and stopping, over generic nodes, states and LPs."""
