"""Records a flight as MCAP, and replays it. See docs/recording.md. None of it needs ROS."""
