"""The figures. Results name the function that draws them, so matplotlib is loaded only for a plot."""
