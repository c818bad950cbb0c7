"""Problems with several objectives, and the scores of the fronts that methods find for them."""
