"""How a user proves who they are: a password, a second factor, or single sign-on."""
