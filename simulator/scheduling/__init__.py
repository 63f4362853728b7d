"""The interface to schedulers: the state that they see, their answer, and its signalling."""
