"""Each rule's rows. A rule without any has the routes that break it cut off lazily."""
