"""Which line builds what, in which order: one compiled objective, searched by a hybrid GA."""
