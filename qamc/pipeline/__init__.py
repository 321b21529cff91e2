"""The one layer that joins finance, circuits, compile, backends and estimators."""
