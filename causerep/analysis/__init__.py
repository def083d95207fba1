"""The questions that users ask, answered as frozen results."""
