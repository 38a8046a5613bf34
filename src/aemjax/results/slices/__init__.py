"""Maps, depth slices and sections of a result, as the arrays that pictures and exports share."""
