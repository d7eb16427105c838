"""Results and policy in the layout of Novomodelo's output, for the tools that read it."""
