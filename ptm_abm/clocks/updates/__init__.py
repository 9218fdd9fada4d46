"""The paper's clock: one citizen at a time compares herself with her peers."""
