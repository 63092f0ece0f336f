"""The bundled generators, each of which makes a new family of any baseline."""
