"""Read vector files as shapes with fields. `layer.read_layer` is the entry point."""
