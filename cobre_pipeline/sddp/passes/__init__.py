"""An iteration: the forward and backward passes, and the tasks that workers run for them."""
