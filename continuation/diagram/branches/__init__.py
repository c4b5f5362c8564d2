"""Fixed points and cycles in one parameter: finding, following and switching."""
