"""Obstacles that move: their tracks, the risk that they bring, and the search among them."""
