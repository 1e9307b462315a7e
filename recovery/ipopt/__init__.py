"""The routes to Ipopt: an executable, or the library inside the casadi wheel."""
