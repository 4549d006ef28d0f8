# Usage: REFERENCE-SPECTRA SPECTRA ERRORS
# Adds to each field's errors the largest relative error among its top five eigenvalues.
BEGIN { FS = OFS = "," }
FNR == 1 { file++ }
file == 1 { truth[$1, $2] = $3 }

file == 2 && FNR > 1 && $2 <= 5 {
    miss = sqrt(($3 / truth[$1, $2] - 1) ^ 2)
    if (miss > worst[$1]) worst[$1] = miss
}

file == 3 { print $0, FNR == 1 ? "eigenvalue_error" : worst[$1] + 0 }
