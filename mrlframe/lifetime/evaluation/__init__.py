"""Every function of a model on flat arrays: the internal interface behind `Lifetime`."""
