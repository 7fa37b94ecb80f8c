"""From the features of a layer to one line with chainage."""
