"""Rules and rows to hypergraphs: who matches what."""
