"""The experiments behind the lessons. Methods see the data alone; the truth only scores them."""
