"""Systems with known equations, and the data sets simulated from them."""
