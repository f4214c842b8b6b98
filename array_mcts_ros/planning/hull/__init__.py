"""Vehicles with a footprint: routes over place and heading, and how they are followed."""
