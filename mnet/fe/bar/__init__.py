"""The free rectangular bar of bonded layers, on a tensor-product mesh."""
