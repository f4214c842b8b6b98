"""Model predictive control: the tree search proposes trajectories, and iLQR refines them."""
