"""The signals y and the iterate x, with its residual and gradient."""
