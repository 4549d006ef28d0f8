# Prints the columns of a CSV table that `show` lists, lined up and to four digits.
BEGIN { FS = ","; count = split(show, names) }
NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i }

{
    for (i = 1; i <= count; i++) {
        cell = $column[names[i]]
        if (cell ~ /^[-0-9]*\.[0-9]/) cell = sprintf("%.4g", cell)
        printf i < count ? "%-13s" : "%s\n", cell
    }
}
