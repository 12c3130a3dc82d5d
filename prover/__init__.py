"""The methods of proof, and the strategy that picks among them."""
