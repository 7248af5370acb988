"""Design rain: annual maxima, return periods, design storms and depth-area curves."""
